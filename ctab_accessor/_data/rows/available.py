"""Every answer that was given, for the analyses that do not need complete rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import _limits
from ..._diagnostics import Cause, warn
from ..._errors import TableError, listing
from ..._labels.axes import size
from ..._labels.left_out import UNLISTED, labels_at, warn_of_blanks
from ..._labels.matching import Matched, match_axes
from ..._labels.options import Choices
from ..._labels.order import Scale
from ..._numerics.arrays import Floats, Indices
from ..._variance.counts import Counts
from ..._variance.panel import Panel
from ..._variance.parts import in_parts, pooled_pairs
from ..._variance.ratings import Ratings
from ..._variance.records import Records
from ..._variance.respondents import Respondents
from ..._variance.samples import Sample
from ..table import Groups, Pair, Table
from .columns import Coded, observed
from .design import Design
from .long_data import LongRows
from .reader import Answers

NO_PAIR_OF_RATINGS = "No subject has two ratings, so there is no agreement to measure."
_STACKED = 40_000_000
"""The numbers that one batch of pairs may hold under a design."""


@dataclass(frozen=True)
class Available:
    """Rows on one scale, with their missing answers."""

    panel: Panel
    counts: Floats | None
    rows: Indices
    """The position of each row in the design."""
    design: Design | None
    variables: tuple[str, ...]
    scale: Scale
    groups: Groups
    notes: tuple[str, ...] = ()

    def _positions(self, pairs: Sequence[Pair]) -> list[tuple[int, int]]:
        place = {name: k for k, name in enumerate(self.variables)}
        return [(place[pair.x], place[pair.y]) for pair in pairs]

    def _sample(self, pairs: Sequence[Pair]) -> Sample:
        r = len(self.scale)
        _limits.check_batch(len(self.groups) * len(pairs) * r * r)
        if self.design is None:
            tables = self.panel.pair_tables(self._positions(pairs), self.counts).reshape(-1, r, r)
            return Counts(tables, tables.sum(axis=(1, 2)))
        records, rows = self.panel.stacked(self._positions(pairs))
        return self.design.sample(records, self.rows[rows])

    def pairs(self, pairs: Sequence[Pair]) -> Iterator[Table]:
        """The tables of everyone who answered each pair."""
        step = len(pairs)
        if self.design is not None:
            step = max(1, _STACKED // (len(self.rows) * self.design.width))
        for start in range(0, len(pairs), step):
            batch = pairs[start : start + step]
            table = Table.of_pairs(self._sample(batch), batch, self.scale, self.groups)
            yield table if self.design is None else replace(table, design=self.design.text)

    def losses(self, steps: Sequence[Pair]) -> Iterator[Table]:
        """Each earlier answer against the later one's absence, which is the second category."""
        codes, count = self.panel.codes, len(self.variables)
        panel = replace(self.panel, codes=np.concatenate([codes, (codes < 0).astype(codes.dtype)]))
        both = replace(self, panel=panel, variables=tuple(map(str, range(2 * count))))
        positions = zip(steps, self._positions(steps), strict=True)
        return both.pairs([Pair(step.name, str(x), str(count + y)) for step, (x, y) in positions])

    def pooled(self, pairs: Sequence[Pair]) -> Table:
        """One table of all the pairs, in which a respondent's answers stay in one unit."""
        panel = self.panel
        everyone = Records(panel.codes, panel.group, panel.n_groups, panel.n_categories)
        if self.design is None:
            people = Respondents(everyone, self.counts, everyone.by_group(self.counts))
        else:
            people = self.design.sample(everyone, self.rows)
        sample = in_parts(people, partial(pooled_pairs, self._positions(pairs)))
        return Table(sample, pairs[0][1:], self.scale, self.groups, sample.mass == 0)

    def rated(self, ratings: Ratings | None = None) -> Table:
        """The subjects that have a rating. By default the ratings are the panel's answers."""
        panel = self.panel
        ratings = ratings or Ratings.of(
            panel.codes, panel.group, panel.n_groups, panel.n_categories
        )
        if ratings.sizes.max(initial=0) < 2:
            raise TableError(NO_PAIR_OF_RATINGS)
        kept = np.flatnonzero(ratings.sizes)
        if len(kept) < len(ratings):
            ratings = ratings.take(kept)
        counts = None if self.counts is None else self.counts[kept]
        if self.design is None:
            sample: Sample = Respondents(ratings, counts, ratings.by_group(counts))
        else:
            sample = self.design.sample(ratings, self.rows[kept])
        table = Table(sample, self.variables, self.scale, self.groups, sample.n == 0, self.notes)
        return table if self.design is None else replace(table, design=self.design.text)


def grouped(answers: Answers, rows: int, *, tell: bool) -> tuple[Indices, Indices, Groups]:
    """The rows that have a group, the group of each, and the groups."""
    known = np.ones(rows, bool)
    for column in answers.groups:
        known &= ~column.unlabelled()
    if not known.all() and tell:
        lost = np.count_nonzero(~known) if answers.counts is None else answers.counts[~known].sum()
        warn_of_blanks(float(lost), listing(column.axis.name for column in answers.groups))
    by, group = [observed(x, known) for x in answers.groups], np.zeros(known.sum(), np.intp)
    groups = Groups(tuple(column.axis for column in by))
    _limits.check_batch(4 * size(groups.axes))
    for column in by:
        group = group * len(column.axis) + column.codes
    return np.flatnonzero(known), group, groups


def _labels_used(item: Coded) -> Indices:
    seen = np.zeros(len(item.axis) + 1, bool)
    seen[item.codes.astype(np.intp)] = True
    return np.flatnonzero(seen[:-1] & ~item.axis.blank)


def on_one_scale(
    items: Sequence[Coded], choices: Choices, *, tell: bool
) -> tuple[list[Indices], Matched]:
    """Each answer's category, or −1. A column without any answer has no say in the scale."""
    used = [_labels_used(item) for item in items]
    seen = {
        k: observed(Coded(item.axis, labels), slice(None))
        for k, (item, labels) in enumerate(zip(items, used, strict=True))
        if len(labels)
    }
    if not seen:
        raise TableError("There are no answers. Check the filter and the columns.")
    axes = [item.axis for item in seen.values()]
    matched = match_axes(axes, choices)
    if tell and (unlisted := labels_at(axes, matched.positions, UNLISTED)):
        warn(
            Cause.DROPPED_DATA,
            f"Left out answers with labels that are not in categories=: {unlisted}. Add them, or "
            "list them in missing= to leave them out without this warning.",
        )
    kind = np.min_scalar_type(-len(matched.scale) - 1)
    maps = [np.full(len(item.axis) + 1, -1, kind) for item in items]
    for (k, item), where in zip(seen.items(), matched.positions, strict=True):
        maps[k][used[k]] = np.maximum(where, -1)[item.codes]
    codes: list[Indices] = [to.take(item.codes) for to, item in zip(maps, items, strict=True)]
    return codes, matched


def read_available(
    answers: Answers, choices: Choices, design: Design | None, *, tell_losses: bool
) -> Available:
    """Understand respondent rows, and keep those with missing answers."""
    rows, group, groups = grouped(
        answers, len(answers.items[0].codes), tell=tell_losses and not choices.silences(None)
    )
    every = len(rows) == len(answers.items[0].codes)
    items = answers.items if every else [Coded(x.axis, x.codes[rows]) for x in answers.items]
    codes, matched = on_one_scale(items, choices, tell=tell_losses)
    panel = Panel(np.array(codes), group, len(groups), len(matched.scale))
    counts = None if answers.counts is None else answers.counts[rows]
    names = tuple(item.axis.name for item in items)
    return Available(
        panel, counts, rows, design, names, matched.scale, groups, tuple(matched.notes)
    )


def read_annotations(
    long: LongRows,
    answers: Answers,
    raters: Sequence[str],
    choices: Choices,
    design: Design | None,
    *,
    tell_losses: bool,
) -> Table:
    """Long data as ratings, never laid out by rater and subject. `answers` has the one column."""
    subjects = len(long.people)
    rows, group, groups = grouped(
        answers, subjects, tell=tell_losses and not choices.silences(None)
    )
    place = {name: k for k, name in enumerate(raters)}
    rater = np.array([*(place.get(name, -1) for name in long.names), -1])[long.when]
    subject = np.full(subjects, -1)
    subject[rows] = np.arange(len(rows))
    subject = subject[long.who]
    used, (axis, codes) = (rater >= 0) & (subject >= 0), answers.items[0]
    (category,), matched = on_one_scale([Coded(axis, codes[used])], choices, tell=tell_losses)
    entries = np.array([subject[used], rater[used], category])[:, category >= 0]
    panel = Panel(entries[:0], group, len(groups), len(matched.scale))
    counts = None if answers.counts is None else answers.counts[rows]
    found = Available(
        panel, counts, rows, design, tuple(raters), matched.scale, groups, tuple(matched.notes)
    )
    return found.rated(Ratings(entries, group, len(groups), len(matched.scale), len(raters)))
