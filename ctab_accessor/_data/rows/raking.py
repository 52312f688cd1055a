"""Rake a design's weights to known margins, or allow for raking that was done elsewhere."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.labels import as_list, key_of, text_of
from ..._labels.value_labels import LabelledValue
from ..._numerics.arrays import Floats, Indices, ratio
from ..._variance.linearization import Linearization
from ..._variance.residuals import calibration_of
from .columns import coded, column, distinct_rows, first_rows, refuse_rows
from .design import Design, DesignOptions

_TOLERANCE = 1e-11
_MOST_CYCLES = 1000
_ROUNDED_SHARES = 0.011
_ROUNDED_TOTALS = 0.001
"""How far proportions may miss 1, and totals each other, by the rounding of published figures."""
_EXTREME = 5.0
"""Raking that multiplies a weight by more than this, beside the average, is told."""


class _Margin(NamedTuple):
    """A column, or the cells of several, with the total that each cell is to have."""

    name: Hashable
    cell: Indices
    """The cell of each row."""
    targets: Floats

    def totals(self, weights: Floats) -> Floats:
        """Add up weights by cell."""
        return np.bincount(self.cell, weights, len(self.targets)).astype(float)


def _cells(data: pd.DataFrame, name: Hashable) -> tuple[Indices, list[tuple[Any, ...]]]:
    """Return each row's cell of a column or a tuple of columns, and each cell's labels."""
    columns = [column(data, x, "rake") for x in (name if isinstance(name, tuple) else [name])]
    codings = [coded(x, is_item=False) for x in columns]
    for values, coding in zip(columns, codings, strict=True):
        fix = "Raking needs a category for everyone: impute them, or drop those rows."
        refuse_rows(values, coding.unlabelled(), "missing values", fix)
    cell = distinct_rows(
        pd.DataFrame(dict(enumerate(x.codes for x in codings))), range(len(codings))
    )
    return cell, [tuple(x.axis.labels[x.codes[k]] for x in codings) for k in first_rows(cell)]


def _shown(labels: Sequence[Any]) -> str:
    return ", ".join(map(text_of, labels))


def _given_targets(name: Hashable, targets: Any) -> dict[tuple[Any, ...], float]:
    """Return the targets of one margin, by the labels of its cells."""
    if not isinstance(targets, Mapping | pd.Series):
        raise TableError(
            f"rake= maps {name!r} to its totals or proportions, as in {{'north': 0.4, 'south': "
            f"0.6}}: got {targets!r}."
        )
    values = pd.to_numeric(pd.Series([x for _, x in targets.items()]), errors="coerce")
    if not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        raise TableError(f"The targets of {name!r} must be numbers, and none negative.")
    labels = (x if isinstance(x, tuple) else (x,) for x, _ in targets.items())
    return dict(zip(labels, values.astype(float), strict=True))


def _margin(data: pd.DataFrame, name: Hashable, targets: Any) -> _Margin:
    """Match the targets to the cells, by their labels or else by a file's codes."""
    cell, labels = _cells(data, name)
    given = _given_targets(name, targets)
    unused = {tuple(map(key_of, x)): x for x in given}
    found = []
    for own in labels:
        codes = [x.code if isinstance(x, LabelledValue) else x for x in own]
        key = next((k for x in (own, codes) if (k := tuple(map(key_of, x))) in unused), None)
        found.append(0.0 if key is None else given[unused.pop(key)])
    if lacking := [_shown(x) for x, target in zip(labels, found, strict=True) if not target]:
        raise TableError(
            f"rake= has no target for {listing(lacking)} in {name!r}. Give each category one above "
            "zero, or merge it with another."
        )
    if empty := [_shown(x) for x in unused.values() if given[x]]:
        raise TableError(
            f"rake= has a target for {listing(empty)} in {name!r}, which has no respondents. Merge "
            "it with another category."
        )
    return _Margin(name, cell, np.array(found))


def _on_one_total(
    margins: Sequence[_Margin], respondents: float
) -> tuple[list[_Margin], float | None]:
    """Return the margins as proportions, and the population's size if some margin gives it."""
    sizes = {}
    for margin in margins:
        size = float(margin.targets.sum())
        is_percent = abs(size / 100 - 1) <= _ROUNDED_SHARES and respondents > 100
        if abs(size - 1) > _ROUNDED_SHARES and not is_percent:
            sizes[margin.name] = size
    shown = ", ".join(f"{name!r} to {size:,.6g}" for name, size in sizes.items())
    if sizes and max(sizes.values()) > (1 + _ROUNDED_TOTALS) * min(sizes.values()):
        raise TableError(
            f"The margins of rake= disagree: they add up, {shown}. Give totals of one population, "
            "or proportions."
        )
    if sizes and min(sizes.values()) < 2:
        raise TableError(f"The proportions in rake= must add up to 1, and add up, {shown}.")
    proportions = [x._replace(targets=x.targets / x.targets.sum()) for x in margins]
    return proportions, next(iter(sizes.values()), None)


def _margins(data: pd.DataFrame, options: DesignOptions, design: Design) -> list[_Margin]:
    """Return the margins, with their totals. Waves that have their own rows are raked apart."""
    weights = design.respondents.weights
    wave: Indices = np.zeros(len(data), np.intp)
    if options.raked_within is not None:
        wave = _cells(data, options.raked_within)[0]
    if not isinstance(options.rake, Mapping):
        cells = {name: _cells(data, name)[0] for name in as_list(options.rake)}
        cells = {name: pd.factorize(x * (wave.max() + 1) + wave)[0] for name, x in cells.items()}
        return [
            _Margin(name, x, np.bincount(x, weights).astype(float)) for name, x in cells.items()
        ]
    given = [_margin(data, name, targets) for name, targets in options.rake.items()]
    shares, size = _on_one_total(given, float(design.respondents.counts.sum()))
    sizes = np.bincount(wave, weights) if size is None else np.full(wave.max() + 1, size)
    return [
        _Margin(x.name, wave * len(x.targets) + x.cell, np.outer(sizes, x.targets).ravel())
        for x in shares
    ]


def _raked(start: Floats, margins: Sequence[_Margin], whose: str) -> Floats:
    """Scale the weights to one margin after another, until all match (Deming and Stephan, 1940)."""
    for margin in margins:
        if ((margin.totals(start) <= 0) & (margin.targets > 0)).any():
            raise TableError(
                f"A category of {margin.name!r} has no respondents {whose}, so rake= cannot reach "
                "its target. Merge it with another category."
            )
    weights = start.copy()
    for _ in range(_MOST_CYCLES):
        worst = 0.0
        for margin in margins:
            factor = ratio(margin.targets, margin.totals(weights), 1.0)
            weights *= factor[margin.cell]
            worst = max(worst, float(np.abs(factor - 1).max()))
        if worst < _TOLERANCE:
            return weights
    raise TableError(
        f"Raking did not converge {whose}: no weights fit the margins of "
        f"{listing(x.name for x in margins)} at once, as when one nearly determines another. Merge "
        "small categories, or drop a margin."
    )


def _warn_of_extremes(start: Floats, raked: Floats) -> None:
    factor = ratio(raked, start).max() * start.sum() / raked.sum()
    if factor > _EXTREME:
        warn(
            Cause.INFERENCE,
            f"Raking gave extreme weights: it multiplied some by {factor:.1f} times the average "
            "factor, so a few respondents carry much of the result.",
            "Check the targets, or merge small categories.",
        )


def rake(data: pd.DataFrame, options: DesignOptions, design: Design) -> Design:
    """Return the design with raked weights, and with a variance that allows for them."""
    if not as_list(options.rake):
        raise TableError("rake= is empty. Name some columns, or drop it.")
    if not isinstance(options.rake, Mapping) and not options.given("weights", "fpc"):
        raise TableError(
            "A list in rake= says that the weights were raked already, and there are none. Pass "
            "weights=, or map each column to its targets."
        )
    margins = _margins(data, options, design)
    respondents, variance = design
    start = respondents.weights
    whose = "in the sample" if options.raked_within is None else "in some wave"
    weights = _raked(start, margins, whose)
    _warn_of_extremes(start, weights)
    if isinstance(variance, Linearization):
        calibration = calibration_of(
            variance.stages, respondents, weights, [x.cell for x in margins]
        )
        respondents = replace(respondents, calibration=calibration)
    else:
        assert respondents.replicates is not None
        replicates = [_raked(x, margins, "in some replicate") for x in respondents.replicates]
        respondents = replace(respondents, replicates=np.array(replicates))
    description = f"{variance.description}, raked on {listing(x.name for x in margins)}"
    return Design(
        replace(respondents, weights=weights),
        replace(variance, description=description, is_calibrated=True),
    )
