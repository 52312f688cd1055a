"""One model across the groups."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _limits
from ..._data.table import Groups, Table
from ..._diagnostics import Cause, warn
from ..._errors import TableError, choose, listing
from ..._models.declaration import Layout
from ..._models.forms import ModelForm
from ..._models.inference import Cells, Fits
from ..._models.layers import Layers
from ..._models.unidiff import Unidiff
from ..._numerics.arrays import Floats
from ..._options import checked_level
from ..._progress import Progress
from ..._storage.counts import Counts
from ..._variance.multinomial import Multinomial
from ..._variance.sample import Sample
from ..common import warn_of_movers, warn_of_unusable_groups
from ..requirements import require_counts, require_shape, require_simple_sample
from .fit import FitDisplay, ModelFit
from .results import FitSetup, Fitted, run

_FORMS: dict[str, Callable[[Layers, Floats], ModelForm]] = {
    "independence": lambda layers, counts: layers.form(),
    "constant": lambda layers, counts: layers.form(layers.pattern),
    "unidiff": Unidiff,
}


def _check(table: Table) -> None:
    require_shape(table, "fit_layers", square=True)
    require_counts(table, "fit_layers", "Use compare, or incomplete='drop'.")
    fix = "Compare the parameters of fit('U', by=...), or use compare: both use the design."
    require_simple_sample(table, "fit_layers", fix)
    if np.count_nonzero(~table.empty) < 2:
        raise TableError(
            "fit_layers needs at least two groups with observations. Name them in by=."
        )
    groups = len(table.groups)
    r = len(table.scale)
    terms = groups * r + r * r
    fix = "Merge groups or categories."
    _limits.check(terms, _limits.MAX_MODEL_TERMS, "The model has too many terms", fix)
    size = groups * r * r * terms
    _limits.check(size, _limits.MAX_MODEL_SIZE, "The model is too large (cells × terms)", fix)


def _cells(table: Table, setup: FitSetup) -> Cells:
    cells = np.zeros((3, len(table.groups), len(table.scale) ** 2))
    fitted = Fits(setup.table.sample, setup.forms).cells(*setup.forms)
    cells[:, ~table.empty] = np.reshape(fitted, (3, -1, cells.shape[2]))
    return Cells(*cells)


def _warn_of_strengths(fitted: Fitted, first: str, others: Sequence[str]) -> None:
    """Warn where the other groups' strengths, against that of the first, cannot be estimated."""
    estimates = fitted.parameters.estimate[0]
    if not fitted.goodness.converged.all():
        warn(
            Cause.CONVERGENCE,
            "UNIDIFF's best fit lies where several groups' strengths are infinitely far apart, as "
            "it can with many empty cells.",
            "Merge rare categories, or use 'constant'.",
        )
    elif not np.isfinite(estimates).all():
        warn(
            Cause.INFERENCE,
            "log_strength is infinite or NaN for "
            f"{listing(np.array(others)[~np.isfinite(estimates)].tolist())}: there or in "
            f"{first!r}, the common pattern is absent or reversed, or the table is too sparse. "
            "UNIDIFF does not suit these groups.",
        )


def fit_layers(table: Table, name: str, diagonal: bool, confidence_level: float) -> ModelFit:
    """Fit the groups' tables, laid end to end, as one."""
    name = name.lower() if isinstance(name, str) else name
    build = choose("model", name, _FORMS)
    level = checked_level(confidence_level)
    _check(table)
    if not diagonal:
        warn_of_movers(table, "fit_layers without diagonal=True")
    warn_of_unusable_groups(table, inference=False)
    table.groups.warn_if_dependent("fit_layers")
    counts = table.sample.counts()[~table.empty]
    used = np.flatnonzero(~table.empty)
    with Progress("Fitting", 1):
        form = build(Layers(*counts.shape[:2], diagonal=bool(diagonal)), counts.reshape(1, -1))
    storage = Counts(
        counts.reshape(1, -1), table.sample.mass.sum(keepdims=True), is_sized=table.is_sized
    )
    sample = Sample(storage, Multinomial())
    whole = replace(table, sample=sample, groups=Groups(()))
    setup = FitSetup(
        whole, Layout(len(table.scale), 2, table.scale.scores(None)), {name: form}, None
    )
    fitted = run(setup, [name], [name], "Merge rare categories.")
    first, *others = table.groups.texts(used)
    estimates = fitted.parameters.estimate[0]
    _warn_of_strengths(fitted, first, others)
    title = f"across {', '.join(table.groups.names)}"
    if diagonal:
        title += ", diagonals fitted"
    if len(estimates):
        title += f", against {first}"
    terms = [f"log_strength: {text}" for text in others[: len(estimates)]]
    return ModelFit(
        setup, fitted, level, FitDisplay(title, terms, table, partial(_cells, table, setup))
    )
