"""Panel attrition: who gave no answer at the next wave, and whether their answer predicts it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.pairs import steps_of
from .._data.source import Source
from .._data.table import Pair, Table
from .._diagnostics import Diagnostic, note
from .._display import p_text
from .._errors import TableError
from .._inference.families import Families
from .._inference.resampling import Draws, Resampler
from .._labels.labels import text_of
from .._models.catalogue import MODELS
from .._models.declaration import Layout
from .._models.forms import ModelForm
from .._models.inference import Fits
from .._numerics.arrays import Floats, Indices, Mask
from .._numerics.multiplicity import ADJUSTMENTS
from .._options import checked_level, is_modified_wilson
from .._progress import Progress
from .._statistic import View
from .._storage.counts import Counts
from .._variance.sample import Sample
from .catalogue import estimator
from .common import masked, variable_labels, warn_of_unreliable
from .result import Result
from .shares import joined_pairs, proportions

_DRAWS = Draws(1999, 0)


class _Test(NamedTuple):
    statistic: Floats
    dof: Indices
    p_value: Floats
    simulated: Mask


def _independence(form: ModelForm, sample: Sample) -> _Test:
    """Test that dropout is independent of the answer, by simulation where counts are small."""
    test = Fits(sample, {"I": form}).test("I")
    if sample.variance.is_multinomial:
        resampler = Resampler(_DRAWS, Progress("", 0))
        counts = sample.counts()
        for g in np.flatnonzero(test.unreliable):
            alone = Sample(Counts(counts[g : g + 1], sample.n[g : g + 1]), sample.variance)
            test.p_value[g] = Fits(alone, {"I": form}).test("I", by=resampler).p_value[0]
    return _Test(test.statistic, test.dof, test.p_value, test.unreliable)


def _tested(table: Table) -> _Test:
    """Return each step's likelihood-ratio test, and warn where a design leaves it unreliable."""
    r = len(table.scale)
    form = MODELS["I"].form(Layout(r, 2, np.arange(r) * 1.0))
    test = masked(table, table.sample.map(partial(_independence, form), r))
    if table.sample.variance.is_multinomial:
        return test
    warn_of_unreliable(table, test.simulated[:, None], "attrition")
    return test._replace(simulated=np.zeros_like(test.simulated))


def losses(
    tables: Iterable[Table], steps: list[Pair], level: float, *, is_modified: bool = True
) -> Result:
    """Return the result of `attrition`, from the tables that `loss_tables` makes."""
    batches = []
    for table in tables:
        r = len(table.scale)
        lost = proportions(table, View.CELLS, is_modified=is_modified, entries=slice(1, None, r))
        test = {name: x[:, None].repeat(r, axis=1) for name, x in _tested(table)._asdict().items()}
        batches.append((table.scope, lost._replace(details={**lost.details, **test})))
    if not batches:
        raise TableError(
            "attrition needs respondent rows, with their blanks. Use .ctab.survey([...])."
        )
    scope, inference = joined_pairs(batches)
    scope = scope._replace(pairs=tuple(steps))
    return Result(
        scope=scope,
        inference=inference,
        level=level,
        labels={"measure": "attrition", "category": _tidy.each(scope.scale.labels)},
        columns=_tidy.ATTRITION,
        families=Families(
            np.zeros(r, np.intp), np.zeros((1, r), np.intp), holds_for_differences=False
        ),
        values={
            "from_variable": variable_labels(scope, 0),
            "to_variable": variable_labels(scope, 1),
        },
        shows_pairs=False,
    )


@estimator("attrition", has_wald=False, takes_stacked_pairs=False, can_be_simulated=False)
def attrition(source: Source, confidence_level: float = 0.95, interval: str = "auto") -> Result:
    """Return a row for each step and earlier answer."""
    level = checked_level(confidence_level)
    steps = steps_of(source.variables)
    return losses(source.losses(steps), steps, level, is_modified=is_modified_wilson(interval))


def _clearest_step(result: Result) -> tuple[pd.DataFrame, float, int]:
    """Return the rows of the step with the least p-value, that after adjustment, and the tests."""
    details = result.inference.details
    p_values = np.where(details["dof"][:, 0] > 0, details["p_value"][:, 0], np.nan)
    adjusted = Families.one(len(p_values)).adjusted(p_values[None], ADJUSTMENTS["holm"])[0]
    step = int(np.nan_to_num(p_values, nan=np.inf).argmin())
    rows = result.frame()[step * result.rows :][: result.rows]
    return rows, float(adjusted[step]), int(np.isfinite(p_values).sum())


def dropout_notes(
    result: Result, alpha: float, name: Callable[[Any], str] = text_of, *, is_mended: bool = False
) -> list[Diagnostic]:
    """Return a note on the step where dropout depends most clearly on the answer, if any does.

    `name` gives what to call a variable.
    """
    step, p_value, tests = _clearest_step(result)
    if not p_value < alpha:
        return []
    # The answers to quote are those whose dropout is most surely high, and most surely low.
    high = step.iloc[np.nan_to_num(step["conf_low"].to_numpy(), nan=-1).round(12).argmax()]
    low = step.iloc[np.nan_to_num(step["conf_high"].to_numpy(), nan=2).round(12).argmin()]
    is_one_person = high["estimate"] * high["n"] < 1.5
    if is_one_person or not round(high["estimate"], 2) > round(low["estimate"], 2):
        return []
    where = "".join(f"for {x} {text_of(high[x])}, " for x in result.shown_groups.names)
    finding = (
        f"Dropout depends on the earlier answer: {where}{high['estimate']:.0%} of those who "
        f"answered “{text_of(high['category'])}” at {name(high['from_variable'])} gave no answer "
        f"at {name(high['to_variable'])}, against {low['estimate']:.0%} of those who answered "
        f"“{text_of(low['category'])}” ({'adjusted p' if tests > 1 else 'p'}: {p_text(p_value)})."
    )
    if is_mended:
        return [note(f"{finding} The estimates allow for that.")]
    advice = "survey(..., incomplete='impute') allows for it."
    return [note(f"{finding} Results from those who stayed may be biased.", advice)]
