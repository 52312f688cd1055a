"""Models by name: where each applies, and the frames of fits and decompositions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _tidy
from .._errors import TableError, choose
from .._intake.scale.labels import as_list
from .._intake.table import Table
from .._stats.models.catalogue import MODELS, Layout, Model
from .._stats.models.forms import Form
from .._stats.models.inference import Fits, changers
from .._stats.numerics.arrays import Columns, stack_columns
from .._stats.sampling.samples import Sample
from .checks import (
    blanked,
    checked_level,
    described,
    require_shape,
    unexplained,
    wald_limits,
    warn_if_unusable,
)

_SYMMETRY_PARTS = {"QS+MH": ("QS", "MH"), "CS+GS": ("CS", "GS"), "LDPS+ME": ("LDPS", "ME")}


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


_BY_NAME = {_plain(name): m for m in MODELS.values() for name in (m.name, m.long_name)}


def find_model(name: object) -> Model:
    """The model of an abbreviation or a spelled-out name."""
    if isinstance(name, str) and _plain(name) in _BY_NAME:
        return _BY_NAME[_plain(name)]
    choices = ", ".join(f"{model.name} ({model.long_name})" for model in MODELS.values())
    raise TableError(f"Unknown model {name!r}. Choose from {choices}.")


class Setup(NamedTuple):
    """Models, laid out for a table."""

    table: Table
    layout: Layout
    forms: dict[str, Form]
    order: str | None

    @property
    def cost(self) -> float:
        """The working memory of a fit, in tables."""
        return max(1.0, max(form.width for form in self.forms.values()) / 8)


def set_up(
    table: Table, method: str, models: Sequence[Model], scores: Any, *, reference: bool = False
) -> Setup:
    """Check that the models apply, and lay them out."""
    for model in models:
        require_shape(
            table, f"The model {model.name}", square=model.square, variables=model.least_variables
        )
    order = table.scale.order(method) if any(model.ordinal for model in models) else None
    layout = Layout(len(table.scale), len(table.variables), table.scale.scores(scores))
    layout.check(1)
    if reference:
        layout = layout._replace(
            reference=int(table.sample.map(changers)["changers"].any(axis=0).argmax())
        )
    return Setup(table, layout, {model.name: model.form(layout) for model in models}, order)


def _fit(
    forms: Mapping[str, Form], rows: Sequence[str], with_terms: Sequence[str], sample: Sample
) -> Columns:
    fits = Fits(sample, forms)
    tests = [{k: v[:, None] for k, v in fits.test(*row.split("|")).items()} for row in rows]
    terms = [fits.parameters(name) for name in with_terms]
    return stack_columns(tests, axis=1) | (stack_columns(terms, axis=1) if terms else {})


def run(setup: Setup, rows: Sequence[str], with_terms: Sequence[str] = ()) -> Columns:
    """Fit the models. A row is a model, or "A|B" for A given B."""
    table = setup.table
    warn_if_unusable(table)
    columns = blanked(
        table, table.sample.map(partial(_fit, setup.forms, rows, with_terms), setup.cost)
    )
    failed = ~columns["converged"]
    for flagged, what, why in (
        (failed, "did not converge", "the results there are NaN, and converged is False."),
        (
            unexplained(table, columns["p_value"]) & ~failed,
            "has no p-value",
            "the table is too sparse to leave it degrees of freedom or a design-based variance.",
        ),
    ):
        names = ", ".join(row for row, bad in zip(rows, flagged.T, strict=True) if bad.any())
        table.groups.warn(flagged, f"The fit of {names} {what}", why)
    return columns


def test_columns(table: Table, name: str) -> Columns:
    """The likelihood ratio test of one model."""
    return run(set_up(table, name, [MODELS[name]], None), [name])


def summary_frame(
    setup: Setup, rows: Sequence[str], columns: Columns, more: Sequence[str] = ()
) -> pd.DataFrame:
    """The model rows."""
    table, statistic, dof = setup.table, columns["statistic"], columns["dof"]
    values = (
        columns
        | described(table)
        | {
            "model": _tidy.each(rows),
            "aic": statistic - 2 * dof,
            "bic": statistic - np.log(np.where(table.empty, np.nan, table.sample.n))[:, None] * dof,
            "order": setup.order,
        }
    )
    return _tidy.frame(table.groups, len(rows), (*_tidy.MODEL, *more, "order"), values)


def _applies(model: Model, table: Table, *, scored: bool) -> bool:
    variables = len(table.variables)
    shaped = model.least_variables <= variables and (variables == 2 or not model.square)
    return shaped and (table.scale.is_ordered or scored or not model.ordinal)


def compare_models(table: Table, names: Any = None, scores: Any = None) -> pd.DataFrame:
    """A row for each model: by default, all that apply."""
    if names is None:
        models = [m for m in MODELS.values() if _applies(m, table, scored=scores is not None)]
    elif not (models := [find_model(name) for name in as_list(names)]):
        raise TableError(
            "models= is empty. Name some models, or leave it out to get all that apply."
        )
    setup, rows = set_up(table, "compare_models", models, scores), [model.name for model in models]
    return summary_frame(setup, rows, run(setup, rows))


def _decomposition(
    table: Table, method: str, whole: str, parts: Sequence[str], scores: Any
) -> tuple[Setup, list[str]]:
    setup = set_up(table, method, [MODELS[name] for name in (whole, *parts)], scores)
    return setup, [whole, *parts, *(f"{whole}|{part}" for part in parts)]


def decompose_mh(table: Table, scores: Any = None, confidence_level: float = 0.95) -> pd.DataFrame:
    """Marginal homogeneity, its parts, and it given each part."""
    level = checked_level(confidence_level)
    require_shape(table, "decompose_mh", square=True)
    setup, rows = _decomposition(table, "decompose_mh", "MH", ("ML", "CML", "ME"), scores)
    columns = run(setup, rows, ("ML", "CML"))
    for name in ("estimate", "std_error"):
        columns[name] = np.pad(columns[name], ((0, 0), (1, 4)), constant_values=np.nan)
    return summary_frame(setup, rows, columns | wald_limits(table, columns, level), _tidy.INTERVAL)


def decompose_symmetry(table: Table, into: str = "QS+MH", scores: Any = None) -> pd.DataFrame:
    """Symmetry, its two parts, and it given each part."""
    parts = choose(
        "into", "".join(into.upper().split()) if isinstance(into, str) else into, _SYMMETRY_PARTS
    )
    setup, rows = _decomposition(table, f"decompose_symmetry(into={into!r})", "S", parts, scores)
    return summary_frame(setup, rows, run(setup, rows))
