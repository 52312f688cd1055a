"""The tests of marginal homogeneity by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _tidy
from ..._data.table import Table
from ..._errors import TableError
from ..._inference import homogeneity
from ..._inference.hypothesis import Outcome
from ..._inference.resampling import Draws, Resampler
from ..._variance.samples import Sample
from ..finishing import described
from ..models.results import likelihood_ratio
from .running import chosen_method, run_tests

_METHODS = {name: name for name in ("stuart_maxwell", "bhapkar", "lr", "trend")}
_AMPLE = 10
"""With fewer respondents for each degree of freedom, the skewness that random signs ignore makes a
statistic with its own covariance reject too often."""


def _homogeneity(
    test: Callable[[Sample], homogeneity.Quadratic], sample: Sample, by: Resampler | None
) -> Outcome:
    outcome, score, of_rows = test(sample)
    if by is None:
        return outcome
    p_value = by.signs(sample, score) + 0 * outcome.statistic
    few = np.flatnonzero((sample.n < _AMPLE * outcome.dof) & np.isfinite(p_value))
    if of_rows is not None and len(few):
        p_value[few] = by.shuffles(sample, few, of_rows)
    return outcome._replace(p_value=p_value, doubt=None)


def homogeneity_test(
    table: Table, method: str | None, scores: Any = None, draws: Draws | None = None
) -> pd.DataFrame:
    """The result frame of a test of marginal homogeneity."""
    method, order = chosen_method(table, method, _METHODS, "bhapkar"), None
    if scores is not None and method != "trend":
        raise TableError(
            "scores= only applies with method='trend'. Pass that too, or drop scores=."
        )
    if method == "lr":
        outcome = likelihood_ratio(table, "MH", draws)
    else:
        test = homogeneity.bhapkar if method == "bhapkar" else homogeneity.stuart_maxwell
        if method == "trend":
            order = table.scale.order("homogeneity_test(method='trend')")
            test = partial(homogeneity.trend, scores=table.scale.scores(scores))
        fix = "Pass simulate=True."
        if len(table.variables) > 2 and method != "bhapkar":
            fix = f"Or the variables correlate too unequally for it. {fix}"
        outcome = run_tests(table, method, [partial(_homogeneity, test)], draws, fix)
    values = {"test": method, "order": order, "simulated": draws is not None}
    columns = (*_tidy.TEST, "order", "simulated")
    return _tidy.frame(table.groups, 1, columns, outcome._asdict() | described(table) | values)
