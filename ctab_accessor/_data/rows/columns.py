"""The columns of respondent rows, as integer codes or as checked numbers."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _limits
from ..._errors import TableError, did_you_mean, listing
from ..._labels.arrow import without_arrow
from ..._labels.axes import Axis, declared_order, sorting
from ..._labels.labels import as_list, is_stata_missing
from ..._labels.sets import COLLECTIONS, as_label
from ..._numerics.arrays import BLOCK, Floats, Indices, Mask


@dataclass(frozen=True)
class GroupKey:
    """The name of a column that holds a groupby's key. It equals none of the user's columns."""

    name: str
    keeps_blank: bool
    keeps_unused: bool

    def __str__(self) -> str:
        return self.name


def column_names(columns: Iterable[Hashable], names: Any) -> list[Any]:
    """An option that names one column or several. A tuple is one name if a column has it."""
    return [names] if isinstance(names, tuple) and names in list(columns) else as_list(names)


class Coded(NamedTuple):
    """A column's distinct labels, and each row's position among them: −1 if it has none."""

    axis: Axis
    codes: Indices

    def unlabelled(self) -> Mask:
        """Which rows have no label, or a blank one."""
        blank = self.axis.blank
        return np.append(blank, True)[self.codes] if blank.any() else self.codes < 0

    def recoded(self, lookup: Indices) -> Indices:
        """Translate the codes. `lookup` has an entry for each label, and a last one for none."""
        narrow = np.min_scalar_type(-int(lookup.max()) - 2)
        if np.array_equal(lookup, [*range(len(self.axis)), -1]):
            return self.codes.astype(narrow, copy=False)
        return lookup.astype(narrow).take(self.codes)

    def seen(self, rows: Mask | None = None) -> Mask:
        """Return which labels occur in some rows, or in all. A blank one never does."""
        found = np.zeros(len(self.axis) + 1, bool)
        for block in (slice(k, k + BLOCK // 8) for k in range(0, len(self.codes), BLOCK // 8)):
            found[self.codes[block][slice(None) if rows is None else rows[block]]] = True
            if found[:-1].all():
                break
        return found[:-1] & ~self.axis.blank


def column(data: pd.DataFrame, name: Hashable, option: str) -> pd.Series[Any]:
    """A column, or a level of the index."""
    if not isinstance(name, Hashable):
        raise TableError(f"{option}= takes the name of one column, not a {type(name).__name__}.")
    if name in data.columns:
        found = data[name]
        if found.ndim > 1:
            raise TableError(
                f"{option}= names {name!r}, and several columns have that name. Rename them."
            )
        return without_arrow(found)
    if name is not None and name in data.index.names:
        return pd.Series(
            data.index.get_level_values(data.index.names.index(name)), data.index, name=name
        )
    for key in data.columns:
        if isinstance(key, GroupKey) and key.name == name:
            return data[key]
    raise unknown_column(name, data.columns, f"{option}=")


def unknown_column(name: Hashable, columns: Collection[Hashable], argument: str) -> TableError:
    """The error for a column that is not there."""
    return TableError(
        f"{argument} names the unknown column {name!r}.{did_you_mean(name, columns)} The columns "
        f"are {listing(columns)}."
    )


def refuse_rows(values: pd.Series[Any], bad: Mask, problem: str, fix: str) -> None:
    """Raise an error that names the column and the rows, if any row is bad."""
    if bad.any():
        rows = listing(values.index[np.flatnonzero(bad)[:8]].tolist(), int(bad.sum()))
        raise TableError(f"Column {values.name!r} has {problem} in rows {rows}. {fix}")


def amounts(
    data: pd.DataFrame, name: Hashable, option: str, *, signed: bool = False, endless: bool = False
) -> Floats:
    """Return a copy of a column of weights or counts, which must be finite and not negative."""
    values = column(data, name, option)
    fix = "Correct them, or drop those rows."
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf" and len(values):
        plain = values.to_numpy(float, copy=True)  # there may be thousands of such columns
        if (-np.inf < plain.min() if signed else plain.min() >= 0) and plain.max() < np.inf:
            return plain
    refuse_rows(values, values.isna().to_numpy(), "missing values", fix)
    source = values if values.dtype.kind in "biuf" else values.astype(object)
    numbers = np.array(pd.to_numeric(source, errors="coerce").to_numpy(float, na_value=np.nan))
    refuse_rows(values, np.isnan(numbers), "values that are not numbers", fix)
    refuse_rows(values, np.isinf(numbers) & (not endless), "infinite values", fix)
    refuse_rows(values, (numbers < 0) & (not signed), "negative values", fix)
    return numbers


def frequencies(part: pd.DataFrame, counts: Hashable) -> Floats:
    """Return how many respondents each row stands for."""
    if counts is None:
        return np.ones(len(part))
    found = amounts(part, counts, "counts")
    fix = "counts= is a number of respondents. For sampling weights, use weights=."
    refuse_rows(column(part, counts, "counts"), found % 1 != 0, "fractions", fix)
    return found


def _small_codes(values: pd.Series[Any]) -> tuple[Indices, pd.Index[Any]] | None:
    """Code a long column of the numbers 0 to 127 without hashing, in ascending order."""
    if (
        len(values) < BLOCK
        or not isinstance(values.dtype, np.dtype)
        or values.dtype.kind not in "iuf"
    ):
        return None
    numbers = np.ascontiguousarray(values.to_numpy())
    with np.errstate(invalid="ignore"):
        small = numbers.astype(np.int8)
    is_missing = numbers != numbers
    if ((small == numbers) & (small >= 0) == is_missing).any() or is_missing.all():
        return None
    small |= -is_missing.view(np.int8)  # −1, whatever the cast made of NaN
    early = set(np.unique(small[: BLOCK // 8]).tolist())
    seen = np.array([x for x in range(int(small.max()) + 1) if x in early or (small == x).any()])
    if seen[-1] - seen[0] >= len(seen):
        small = np.append(np.searchsorted(seen, np.arange(128)), -1).astype(np.int8).take(small)
    else:
        small = np.maximum(small - int(seen[0]), -1)
    return small, pd.Index(seen.astype(values.dtype))


def _holds_sets(values: pd.Series[Any]) -> bool:
    if isinstance(values.array, pd.Categorical):
        values = values.array.categories.to_series()
    if values.dtype.kind != "O" or not pd.api.types.infer_dtype(values).startswith(
        ("mixed", "unknown")
    ):
        return False
    return any(isinstance(x, COLLECTIONS) for x in values.tolist())


def coded(values: pd.Series[Any], *, is_item: bool) -> Coded:
    """Code a column. The labels are those of a categorical, or else those that it has."""
    if isinstance(key := values.name, GroupKey):
        axis, codes = coded(values.rename(key.name), is_item=False)
        if key.keeps_blank and (codes < 0).any():
            index = axis.index.insert(len(axis), np.nan)
            axis, codes = (
                replace(axis, index=index),
                np.where(codes < 0, len(axis), codes.astype(np.intp)),
            )
        return Coded(
            replace(axis, keeps_blank=key.keeps_blank, keeps_unused=key.keeps_unused), codes
        )
    name = str(values.name)
    if is_item and _holds_sets(values):
        values = pd.Series(list(map(as_label, values.tolist())), name=values.name, dtype=object)
    if isinstance(values.array, pd.Categorical):
        labels = pd.CategoricalIndex(values.array.categories, dtype=values.dtype)
        return Coded(Axis(name, labels, declared_order(values)), values.array.codes)
    try:
        if is_item and len(values) > 4 * BLOCK:  # refuse a column of IDs before coding it all
            _limits.check_labels(values.iloc[: BLOCK // 8].nunique(), name)
        codes, found = _small_codes(values) or values.factorize()
    except TypeError as error:
        if (lacking := values.map(is_stata_missing)).any():
            return coded(values.mask(lacking).infer_objects(), is_item=is_item)
        raise TableError(
            f"Column {name!r} holds dicts, lists or the like. Give one label a row."
        ) from error
    if is_item:
        _limits.check_labels(len(found), name)
    narrow = codes.astype(np.min_scalar_type(-len(found) - 1))
    return Coded(Axis(name, pd.Index(found, dtype=found.dtype), has_positions=False), narrow)


def observed(axis: Axis, seen: Mask) -> tuple[Axis, Indices]:
    """Return the axis of only the labels that were seen, sorted, and their old positions.

    As in a crosstab, a label that nobody chose stays only if an ordered categorical declares it.
    """
    kept = np.flatnonzero(seen | axis.keeps_unused)
    kept = kept[sorting(axis.index.take(kept))]
    if np.array_equal(kept, np.arange(len(axis))):
        return axis, kept
    return replace(axis, index=axis.index.take(kept)), kept


def compressed(
    columns: Sequence[Coded], counts: Floats | None
) -> tuple[list[Coded], Floats | None]:
    """Return one row for each distinct combination of codes, with its count, if they are few."""
    shape = [len(item.axis) + 1 for item in columns]
    rows = len(columns[0].codes)
    size = math.prod(shape)
    if size > max(BLOCK, rows):
        return list(columns), counts
    dtype = np.promote_types(np.min_scalar_type(-2 * size), np.int16)
    shift = sum(math.prod(shape[k + 1 :]) for k in range(len(shape)))  # moves −1 to 0
    seen = np.zeros(size, np.int64)
    sums = np.zeros(size)
    step = max(BLOCK, size)
    for start in range(0, rows, step):
        block = slice(start, start + step)
        cell = columns[0].codes[block].astype(dtype)
        for item, length in zip(columns[1:], shape[1:], strict=True):
            cell *= length
            cell += item.codes[block]
        cell += shift
        seen += np.bincount(cell, minlength=size)
        if counts is not None:
            sums += np.bincount(cell, counts[block], size)
    cells = np.flatnonzero(seen)
    codes = np.unravel_index(cells, shape)
    result = [Coded(item.axis, at - 1) for item, at in zip(columns, codes, strict=True)]
    return result, (seen if counts is None else sums)[cells].astype(float)


def distinct_rows(frame: pd.DataFrame, names: Sequence[Hashable]) -> Indices:
    """Number the distinct rows of some columns, in order of first appearance."""
    kinds = np.zeros(len(frame), np.intp)
    size = 1
    for name in names:
        codes, distinct = without_arrow(frame[name]).factorize()
        if size * (len(distinct) + 1) > 2**62:
            kinds = pd.factorize(kinds)[0]
            size = len(frame)
        kinds = kinds * (len(distinct) + 1) + codes + 1
        size = size * (len(distinct) + 1)
    return pd.factorize(kinds, size_hint=min(size, len(frame), BLOCK))[0]


def first_rows(key: Indices) -> Indices:
    """Return the first row that has each of the keys 0, 1, ..."""
    first = np.empty(key.max(initial=-1) + 1, np.intp)
    first[key[::-1]] = np.arange(len(key))[::-1]
    return first
