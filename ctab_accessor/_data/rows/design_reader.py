"""Read whichever design the arguments describe."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from ..._errors import TableError
from ..._numerics.arrays import Floats
from .columns import amounts
from .design import Design, DesignOptions
from .raking import rake
from .replicates import read_replicated
from .stratified import read_stratified


def read_design(data: pd.DataFrame, options: DesignOptions, counts: Floats | None) -> Design | None:
    """The design, or None for a simple random sample."""
    is_replicated = options.replicate_weights is not None
    stray = options.given("replicate_method", "replicate_scale", "fay_rho")
    if options.mse:
        stray.append("mse=")
    if stray and not is_replicated:
        raise TableError(
            f"{', '.join(stray)} only applies with replicate_weights=. Add them, or drop it."
        )
    if not (options.columns or is_replicated or options.rake is not None):
        if options.design_dof is not None:
            raise TableError("design_dof= needs a design. Pass weights=, strata= or psu= too.")
        return None
    if not len(data):
        raise TableError("There are no rows. Check the filter that made this frame.")
    weights = (
        np.ones(len(data)) if options.weights is None else amounts(data, options.weights, "weights")
    )
    build = read_replicated if is_replicated else read_stratified
    design = build(data, options, weights, np.ones(len(data)) if counts is None else counts)
    if not design.respondents.weights.any():
        raise TableError("There are no observations: every count or weight is zero.")
    if options.rake is not None:
        design = rake(data, options, design)
    dof = design.variance.dof if options.design_dof is None else options.design_dof
    if not (isinstance(dof, Real) and 1 <= dof < np.inf):
        raise TableError(
            f"The design has {dof} degrees of freedom, and needs at least 1. It must have more "
            "PSUs than strata, or replicates that differ."
        )
    description = f"{design.variance.description}; {dof:,.0f} degrees of freedom"
    is_given = options.design_dof is not None
    return design._replace(
        variance=replace(
            design.variance, dof=float(dof), dof_is_given=is_given, description=description
        )
    )
