"""Panel attrition: who gave no answer at the next wave, and whether their answer predicts it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _limits, _tidy
from .._data.pairs import steps_of
from .._data.source import Source
from .._data.table import Groups, Pair, Table
from .._display import p_text
from .._inference.adjusted import Wilson
from .._inference.resampling import Draws, Resampler
from .._labels.labels import text_of
from .._models.catalogue import MODELS
from .._models.declaration import Layout
from .._models.forms import ModelForm
from .._models.inference import Fits
from .._numerics.arrays import Floats, Indices, Mask, tree_concatenate, tree_map
from .._progress import Progress
from .._statistic import View
from .._storage.counts import Counts
from .._variance.sample import Sample
from .common import masked, warn_of_unreliable
from .shares import Proportions, proportions

_DRAWS = Draws(1999, 0)


class _Test(NamedTuple):
    statistic: Floats
    dof: Indices
    p_value: Floats
    simulated: Mask


def _independence(form: ModelForm, sample: Sample) -> _Test:
    """Test that dropout is independent of the answer, by simulation where counts are small."""
    found = Fits(sample, {"I": form}).test("I")
    if sample.variance.is_multinomial:
        by = Resampler(_DRAWS, Progress("", 0))
        counts = sample.counts()
        for g in np.flatnonzero(found.unreliable):
            alone = Fits(
                Sample(Counts(counts[g : g + 1], sample.n[g : g + 1]), sample.variance), {"I": form}
            )
            found.p_value[g] = alone.test("I", by=by).p_value[0]
    return _Test(found.statistic, found.dof, found.p_value, found.unreliable)


def _tested(table: Table) -> _Test:
    """The likelihood-ratio test, whose p-value is simulated where the counts are small."""
    r = len(table.scale)
    form = MODELS["I"].form(Layout(r, 2, np.arange(r) * 1.0))
    found = masked(table, table.sample.map(partial(_independence, form), r))
    if not table.sample.variance.is_multinomial:
        warn_of_unreliable(table, found.simulated[:, None], "attrition")
        found = found._replace(simulated=np.zeros_like(found.simulated))
    return found


def attrition(source: Source, method: Wilson) -> pd.DataFrame:
    """A row for each step and earlier answer."""
    steps = steps_of(source.variables)
    return losses(source.losses(steps), steps, method)


def losses(tables: Iterable[Table], steps: Sequence[Pair], method: Wilson) -> pd.DataFrame:
    """Return the frame of `attrition`, from the tables that `loss_tables` makes."""
    shares: list[Proportions] = []
    tests: list[_Test] = []
    for table in tables:
        groups = Groups(table.groups.axes[:-1])
        r = len(table.scale)
        found = proportions(table, View.CELLS, method)
        shape = (len(groups), -1)
        shares.append(Proportions._make(x[:, 1::r].reshape(shape) for x in found))
        tests.append(tree_map(_tested(table), partial(_by_category, shape, r)))
    step, category = np.indices((len(steps), r)).reshape(2, -1)
    values = tree_concatenate(shares, axis=1)._asdict() | tree_concatenate(tests, axis=1)._asdict()
    values |= {
        "from_variable": _tidy.Labels([pair.x for pair in steps], step),
        "to_variable": _tidy.Labels([pair.y for pair in steps], step),
        "category": _tidy.Labels(table.scale.labels, category),
    }
    return _tidy.frame(groups, len(step), _tidy.ATTRITION, values)


def _by_category(shape: tuple[int, int], r: int, values: Floats) -> Floats:
    return values.repeat(r).reshape(shape)


def dropout_notes(frame: pd.DataFrame, alpha: float, *, is_mended: bool = False) -> list[str]:
    """Return a note on the step where dropout depends most clearly on the answer, if any does."""
    groups = list(frame.columns[: list(frame.columns).index("from_variable")])
    tested = frame[frame["p_value"].notna() & (frame["dof"] > 0)]
    steps = [
        x
        for _, x in tested.groupby(
            [*groups, "from_variable"], observed=True, dropna=False, sort=False
        )
    ]
    if not steps:
        return []
    step = min(steps, key=lambda x: x["p_value"].iloc[0])
    if (p := step["p_value"].iloc[0] * len(steps)) >= alpha:
        return []
    common = step[step["n"] >= min(10, step["n"].nlargest(2).min())].sort_values(
        "estimate", kind="stable"
    )
    low = common.iloc[0]
    high = common.iloc[-1]
    where = "".join(f"for {name} {text_of(high[name])}, " for name in groups)
    advice = (
        "The estimates allow for that."
        if is_mended
        else "Results from those who stayed may be biased."
    )
    cells = frame["category"].nunique() ** (frame["from_variable"].nunique() + 1)
    if not is_mended and cells <= _limits.MAX_INCOMPLETE_CELLS:
        advice += " survey(..., incomplete='mar') allows for it."
    return [
        f"Dropout depends on the earlier answer: {where}{high['estimate']:.0%} of those who "
        f"answered “{text_of(high['category'])}” at {high['from_variable']} gave no answer at "
        f"{high['to_variable']}, against {low['estimate']:.0%} of those who answered "
        f"“{text_of(low['category'])}” ({'adjusted ' * (len(steps) > 1)}p: {p_text(p)}). {advice}"
    ]
