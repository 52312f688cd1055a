"""Fit models by name, and build the frames of their tests and of decompositions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _tidy
from ..._data.table import Table
from ..._diagnostics import Cause
from ..._errors import TableError, choose, did_you_mean
from ..._inference.hypothesis import Outcome
from ..._inference.limits import WaldLimits
from ..._inference.resampling import Draws, Resampler
from ..._labels.labels import as_list
from ..._models.catalogue import MODELS
from ..._models.declaration import Layout, Model
from ..._models.forms import ModelForm
from ..._models.inference import Fits, GoodnessOfFit, Parameters, categories_of_movers
from ..._numerics.arrays import Mask, side_by_side, tree_concatenate, tree_map
from ..._options import checked_level
from ..._variance.sample import Sample
from ..common import (
    USE_SIMULATION,
    description_columns,
    map_tests,
    masked,
    resolve_simulation,
    unexplained,
    warn_of_movers,
    warn_of_unreliable,
    warn_of_unusable_groups,
)
from ..requirements import require_counts, require_shape
from .own import UserModel, laid_out

_SYMMETRY_PARTS = {x: x.split("+") for x in ("QS+MH", "CS+GS", "LDPS+ME", "LS2+ME2")}


_WORK_OF_A_FIT = 25
"""About how many times as long it takes to refit a table as to draw it."""


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


_BY_NAME = {_plain(name): m for m in MODELS.values() for name in (m.name, m.long_name)}


def _layout(table: Table, scores: Any, used_by: str | None = None) -> Layout:
    return Layout(len(table.scale), len(table.variables), table.scale.scores(scores, used_by))


def is_model(name: object) -> bool:
    """Return whether this is the abbreviation or the spelled-out name of a model."""
    return isinstance(name, str) and _plain(name) in _BY_NAME


def find_model(name: object, table: Table, scores: Any) -> Model:
    """The model of an abbreviation, of a spelled-out name, or of the user's declaration."""
    if isinstance(name, UserModel):
        return laid_out(name, table, _layout(table, scores))
    if is_model(name):
        return _BY_NAME[_plain(str(name))]
    choices = ", ".join(f"{model.name} ({model.long_name})" for model in MODELS.values())
    raise TableError(
        f"Unknown model {name!r}.{did_you_mean(name, (m.long_name for m in MODELS.values()))} "
        f"Choose from {choices}, or declare one with ct.loglinear or ct.constrained."
    )


class FitSetup(NamedTuple):
    """Some models with their design matrices, ready to be fitted to a table."""

    table: Table
    layout: Layout
    forms: dict[str, ModelForm]
    order: str | None
    draws: Draws | None = None
    """For simulated p-values."""

    @property
    def cost(self) -> float:
        """The working memory of a fit, in tables."""
        return max(1.0, max(form.width for form in self.forms.values()) / 8)


def set_up(
    table: Table,
    method: str,
    models: Sequence[Model],
    scores: Any,
    draws: Draws | None = None,
    *,
    reference: bool = False,
) -> FitSetup:
    """Check that the models apply to the table, and build their forms."""
    require_counts(table, "A model's likelihood", "Use the Wald tests, or incomplete='drop'.")
    for model in models:
        require_shape(
            table,
            f"The model {model.name}",
            square=model.square,
            variables=model.min_variables,
            categories=model.min_categories,
            instead='Use fit("S") or fit("TY").',
        )
    if needy := [model.name for model in models if model.needs_diagonal]:
        warn_of_movers(table, f"The model {', '.join(needy)}")
    order = table.scale.order(method) if any(model.ordinal for model in models) else None
    layout = _layout(table, scores, method if any(x.uses_scores for x in models) else None)
    layout.check(1)
    if reference:
        layout = layout._replace(
            reference=int(table.sample.map(categories_of_movers).any(axis=0).argmax())
        )
    return FitSetup(
        table, layout, {model.name: model.form(layout) for model in models}, order, draws
    )


class Fitted(NamedTuple):
    """The goodness-of-fit tests of some rows, and the parameters of some models, side by side."""

    goodness: GoodnessOfFit
    parameters: Parameters


def _fit(
    forms: Mapping[str, ModelForm],
    rows: Sequence[str],
    with_terms: Sequence[str],
    by: Resampler | None,
    sample: Sample,
) -> Fitted:
    fits = Fits(sample, forms)
    nothing = np.zeros((len(sample.n), 0))
    terms = [fits.parameters(name) for name in with_terms] or [Parameters(nothing, nothing)]
    nested = ((row, "", "") if row in forms else row.partition("|") for row in rows)
    tests = [fits.test(name, given or None, by) for name, _, given in nested]
    return Fitted(side_by_side(tests), tree_concatenate(terms, axis=1))


def _named(rows: Sequence[str], flagged: Mask) -> str:
    return ", ".join(row for k, row in enumerate(rows) if flagged[:, k].any())


def run(
    setup: FitSetup,
    rows: Sequence[str],
    with_terms: Sequence[str] = (),
    fix: str = USE_SIMULATION,
) -> Fitted:
    """Fit the models. A row is a model, or "A|B" for A given B."""
    table = setup.table
    warn_of_unusable_groups(table)
    task = partial(_fit, setup.forms, rows, with_terms)
    work = _WORK_OF_A_FIT * len(rows) * setup.cost * setup.layout.r**setup.layout.variables
    draws = resolve_simulation(table, setup.draws, work)
    fitted = map_tests(table, "Fitting", task, draws, len(rows), setup.cost)
    goodness = masked(table, fitted.goodness)
    failed = ~goodness.converged
    why = "the results there are NaN, and converged is False."
    table.groups.warn(
        failed, f"The fit of {_named(rows, failed)} did not converge", why, cause=Cause.CONVERGENCE
    )
    untested = unexplained(table, goodness.p_value) & ~failed
    why = "the table is too sparse to leave it degrees of freedom or a design-based variance."
    table.groups.warn(untested, f"The fit of {_named(rows, untested)} has no p-value", why)
    warn_of_unreliable(table, goodness.unreliable, _named(rows, goodness.unreliable), fix)
    return Fitted(goodness, masked(table, fitted.parameters))


def likelihood_ratio(table: Table, name: str, draws: Draws | None) -> Outcome:
    """The test of one model."""
    goodness = run(set_up(table, name, [MODELS[name]], None, draws), [name]).goodness
    return Outcome(goodness.statistic, goodness.dof, goodness.p_value, None, goodness.simulated)


def summary_frame(
    setup: FitSetup,
    rows: Sequence[str],
    goodness: GoodnessOfFit,
    more: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Return a row for each group and model, with the estimate and interval in `more`."""
    table = setup.table
    statistic = goodness.statistic
    dof = goodness.dof
    more = more or {}
    log_n = np.log(np.where(table.empty, np.nan, table.sample.n))[:, None]
    values = (
        goodness._asdict()
        | dict(more)
        | description_columns(table.scope)
        | {
            "model": _tidy.each(rows),
            "aic": (statistic - 2 * dof) * goodness.design_effect,
            "bic": (statistic - log_n * dof) * goodness.design_effect,
            "order": setup.order,
        }
    )
    columns: Sequence[str] = (*_tidy.MODEL, "order", "simulated")
    if more:
        columns = (*_tidy.MODEL, *_tidy.INTERVAL, "order", "simulated", "interval")
    return _tidy.frame(table.groups, len(rows), columns, values)


def _applies(model: Model, table: Table, *, scored: bool) -> bool:
    """Return whether a model suits the table's shape and order."""
    variables = len(table.variables)
    shaped = model.min_variables <= variables and (variables == 2 or not model.square)
    shaped = shaped and not (table.movers and model.needs_diagonal)
    shaped = shaped and model.min_categories <= len(table.scale)
    return shaped and (table.scale.is_ordered or scored or not model.ordinal)


def compare_models(
    table: Table, names: Any = None, scores: Any = None, draws: Draws | None = None
) -> pd.DataFrame:
    """A row for each model: by default, the usual ones that apply."""
    every = [m for m in MODELS.values() if _applies(m, table, scored=scores is not None)]
    models = [m for m in every if len(table.variables) <= m.usual_up_to and names is None]
    for name in as_list(names):
        is_all = isinstance(name, str) and name.lower() == "all"
        models += every if is_all else [find_model(name, table, scores)]
    if not models:
        raise TableError("models= is empty. Name some models, or leave it out for the usual ones.")
    last = {model.name: model for model in models}
    if clash := [model.name for model in models if model is not last[model.name]]:
        raise TableError(f"Two models are named {clash[0]!r}. Give each its own name.")
    setup = set_up(table, "compare_models", models, scores, draws)
    rows = [model.name for model in models]
    return summary_frame(setup, rows, run(setup, rows).goodness)


def _decomposition(
    table: Table, method: str, whole: str, parts: Sequence[str], scores: Any, draws: Draws | None
) -> tuple[FitSetup, list[str]]:
    setup = set_up(table, method, [MODELS[name] for name in (whole, *parts)], scores, draws)
    return setup, [whole, *parts, *(f"{whole}|{part}" for part in parts)]


def decompose_mh(
    table: Table, scores: Any = None, confidence_level: float = 0.95, draws: Draws | None = None
) -> pd.DataFrame:
    """Test marginal homogeneity, each of its components, and homogeneity given each component."""
    level = checked_level(confidence_level)
    setup, rows = _decomposition(table, "decompose_mh", "MH", ("ML", "CML", "ME"), scores, draws)
    goodness, shifts = run(setup, rows, ("ML", "CML"))
    if len(table.variables) > 2:  # several shifts, which fit() gives
        shifts = tree_map(shifts, lambda x: x[:, :2] * np.nan)
    shifts = tree_map(shifts, lambda x: np.pad(x, ((0, 0), (1, 4)), constant_values=np.nan))
    interval = WaldLimits(*shifts, table.sample.domains.dof[:, None]).at(level)
    more = shifts._asdict() | _tidy.interval_columns(interval)
    return summary_frame(setup, rows, goodness, more)


def decompose_symmetry(
    table: Table, into: str = "QS+MH", scores: Any = None, draws: Draws | None = None
) -> pd.DataFrame:
    """Test symmetry, its two components, and symmetry given each component."""
    parts = choose(
        "into", "".join(into.upper().split()) if isinstance(into, str) else into, _SYMMETRY_PARTS
    )
    setup, rows = _decomposition(
        table, f"decompose_symmetry(into={into!r})", "S", parts, scores, draws
    )
    return summary_frame(setup, rows, run(setup, rows).goodness)
