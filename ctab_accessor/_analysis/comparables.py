"""What `compare` can compare, by name: each gives its estimates with their errors."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.pairs import pair_batch, steps_of
from .._data.source import Source, TableSource
from .._data.table import Table
from .._diagnostics import Cause, withheld
from .._errors import TableError, check_call, choose
from .._inference.adjusted import Wilson
from .._measures.declaration import MEASURES, Measure, measure_named
from .._measures.markov import STEPS
from .._models.inference import Fits
from .._numerics.arrays import Floats, Indices, ratio
from .._options import checked_level, interval_method
from .._statistic import View
from .._variance.estimates import Estimates
from . import accuracy, treatment
from .categories import specific_agreement
from .common import variable_labels, warn_of_unusable_groups
from .compare import Comparable, comparable_measure, differences
from .measures import soundest_method, table_for
from .models.fit import set_up_fit
from .models.own import UserModel
from .models.results import is_model, run
from .pairwise import chosen_pairs
from .plan import plan_of
from .raters import with_min_ratings
from .shares import Proportions, cell_labels, estimate_conditional

_WILSON = Wilson(0.95)


def _of_measure(
    source: Source, level: float, interval: str | None, name: str | Measure, **options: Any
) -> Comparable:
    table = table_for(source, name)
    method = soundest_method(name, level)
    if measure_named(name).reads == "ratings":
        table = with_min_ratings(table, options.pop("min_ratings", 1))
    method = method if interval in (None, "auto") else interval_method(interval, level)
    return comparable_measure(table, plan_of(table, name, **options), method)[0]


def _of_proportions(
    table: Table, both: tuple[Estimates, Proportions], interval: str | None, labels: dict[str, Any]
) -> Comparable:
    warn_of_unusable_groups(table)
    estimates, found = both
    limits = None if interval == "wald" else np.stack([found.conf_low, found.conf_high], axis=-1)
    return Comparable.of(table, estimates, limits, labels)


def _of_shares(source: Source, level: float, interval: str | None) -> Comparable:
    table = source.margins()
    variable, category = np.indices((len(table.variables), len(table.scale))).reshape(2, -1)
    labels = {
        "measure": "shares",
        "variable": variable_labels(table, variable),
        "category": _tidy.Labels(table.scale.labels, category),
    }
    found = _of_proportions(
        table, estimate_conditional(View.MARGINS, _WILSON, table.sample), interval, labels
    )
    is_mirror = (category == 1) & (len(table.scale) == 2)  # two shares that add up to 1
    return found._replace(family=np.arange(len(category)) - is_mirror)


def _of_transitions(
    source: Source,
    level: float,
    interval: str | None,
    pooled: bool = False,
    steps: int | None = None,
) -> Comparable:
    if steps not in (None, 1):
        return _of_measure(source, level, interval, STEPS, steps=steps)
    if pooled or steps or len(source.variables) == 2:
        table = source.steps()
    else:
        table = pair_batch(source.available(source.variables), steps_of(source.variables))
    labels = {"measure": "transitions", **cell_labels(table, 1)}
    return _of_proportions(
        table, estimate_conditional(View.CELLS, _WILSON, table.sample), interval, labels
    )


def _of_categories(source: Source, level: float, interval: str | None) -> Comparable:
    table = source.ratings()
    labels = {"measure": "category_agreement", "category": _tidy.each(table.scale.labels)}
    return _of_proportions(table, specific_agreement(_WILSON, table.sample), interval, labels)


def _of_parameters(
    source: Source, level: float, interval: str | None, model: Any, scores: Any = None
) -> Comparable:
    """Fit a model. Its parameters keep their own errors, and take the design's correlations."""
    table = source.table()
    setup, terms = set_up_fit(table, model, scores)
    ((name, form),) = setup.forms.items()
    if not terms:
        raise TableError(
            f"The model {name} has no parameters to compare. Use QS, CS, ML or the like."
        )
    with withheld(Cause.SPARSE_TEST):
        value, error = run(setup, [name], [name]).parameters
    why = "the table is too sparse for it, so its differences are NaN. Merge rare categories."
    table.groups.warn(~np.isfinite(value) & ~table.empty[:, None], "A parameter is not finite", why)

    def covariance(groups: Indices) -> Floats:
        fitted = Fits(table.sample, setup.forms).solutions[name].fitted
        cells = table.sample.proportions(View.CELLS)
        found = cells.linearized(value, cells.positions, np.nan_to_num(form.influence(fitted)))
        scale = ratio(error, found.std_error)[groups].swapaxes(1, 2)
        return np.asarray(found.across(groups) * scale[..., None] * scale[:, :, None])

    labels = {"measure": name, "order": setup.order, "term": _tidy.each(terms)}
    shared = None if table.sample.variance.is_multinomial else covariance
    return Comparable(table, value, error, None, shared, labels, np.arange(len(terms)))


_OTHERS: dict[str, Callable[..., Comparable]] = {
    "shares": _of_shares,
    "transitions": _of_transitions,
    "category_agreement": _of_categories,
    "accuracy": accuracy.comparable,
    "fit": _of_parameters,
    "treatment_effect": treatment.comparable,
}


def resolved(
    name: Any, options: Mapping[str, Any], more: Sequence[str] = ()
) -> tuple[str, Mapping[str, Any]]:
    """Return the method that gives what a name stands for, and the options that select it."""
    if isinstance(name, UserModel) or is_model(name):
        return "fit", {"model": name}
    if callable(name):
        return "estimate", {"func": name}
    known: dict[str, tuple[str, Mapping[str, Any]]] = {
        x: (x, {}) for x in (*more, *MEASURES, *_OTHERS)
    }
    effects = {kind: ("treatment_effect", {"kind": kind}) for kind in treatment.KINDS}
    effects |= {kind: ("accuracy", {"kind": kind}) for kind in accuracy.KINDS}
    kinds = {k: (x.name, own) for x in MEASURES.values() for k, own in x.kinds.items()}
    return choose(
        "measure", name, (kinds | effects if "arm" in options else effects | kinds) | known
    )


def compare(
    source: Source,
    name: Any,
    p_adjust: str | None,
    confidence_level: float,
    interval: str | None = None,
    reference: Any = None,
    pairs: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Estimate what a name stands for, and compare it between groups or between pairs."""
    level = checked_level(confidence_level)
    if interval not in (None, "auto", "wald", "jackknife", "adjusted"):
        raise TableError(
            f"compare takes interval='auto', 'adjusted', 'jackknife' or 'wald': got {interval!r}."
        )
    if not isinstance(name, Measure):
        name, implied = resolved(name, options)
        options = {**options, **implied}
    if pairs is not None:
        chosen = chosen_pairs(pairs, source.variables)
        source = TableSource(source.joint_pairs(chosen, own_scales=isinstance(pairs, Mapping)))
    if isinstance(name, Measure) or name in MEASURES:
        each = _of_measure(source, level, interval, name, **options)
    else:
        check_call(_OTHERS[name], name, source, level, interval, **options)
        each = _OTHERS[name](source, level, interval, **options)
    of_pairs = pairs is not None or (name == "accuracy" and len(source.variables) > 2)
    return differences(each, p_adjust, level, reference, of_pairs=of_pairs)
