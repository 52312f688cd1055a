"""The base of the narratives: their parts, and how they speak of groups."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..._analysis.compare import equality_test
from ..._analysis.pairwise import as_one_family
from ..._data.source import Source
from ..._labels.labels import is_number, key_of
from ..study import Order, Study
from ..words import Amount, Row, Unit, aside, p_is, quoted, sentence, series

Plot: TypeAlias = Callable[[Any], Any]
MOST_ROWS = 12
"""Of the table on the first screen, and the most groups to plot."""
MOST_COMPARED_GROUPS = 200
NO_PROOF = ", which does not show that there is none"


class Summary(NamedTuple):
    """The one table of the first screen, as text."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Story(ABC):
    """The text of one kind of report. Making one adds the frames that it needs to the study."""

    treats: ClassVar[str]
    """What the variables are taken to be, for the last paragraph."""
    unit: ClassVar[str] = "respondents"
    unsuited: ClassVar[tuple[str, ...]] = ()
    """The frames that say nothing about such a table, and are not shown."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.table = study.table
        self.groups = study.table.groups
        self.scale = study.table.scale
        self.is_compared = len(study.filled) > 1 and len(self.groups) <= MOST_COMPARED_GROUPS
        sample = self.table.as_given.sample
        self.has_design = sample.has_design
        self.of_available: Story | None = None
        """If the report imputed of its own accord, the story of the available answers."""
        self.jointly_tested = ""
        """The hypothesis of the frame "equality_test", if there is one."""
        self.is_counted = not (sample.has_design or sample.variance.is_estimated)
        """Whether counts are of people. A weighted count that is scaled to the sample is not."""
        self.percent = study.unit(1, 100, "%")
        self.index = study.unit(2)
        self.points = study.unit(1, 100, name="percentage points")
        self.ci = f"{100 * study.level:g}% CI"
        question = study.source.naming.question
        self.question = study.name(question) if question else ""
        self.subject = f" in {self.question}" if question else ""

    @property
    @abstractmethod
    def title(self) -> str:
        """What the report is about."""

    @abstractmethod
    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the paragraphs, the main one first, as clauses that each make a sentence."""

    @abstractmethod
    def summary(self) -> Summary:
        """Return the table of the first screen."""

    @abstractmethod
    def plots(self) -> dict[str, Plot]:
        """Return functions of `ax` by their headings. The first is for the first screen."""

    @abstractmethod
    def methods(self) -> str:
        """Describe the analysis for a paper."""

    def main_methods(self) -> str:
        """Describe only what is behind the first finding, for a report that tells no more."""
        return self.methods()

    def add_joint_test(self, what: str, source: Source, measure: Any, **options: Any) -> None:
        """Test three or more groups for equality in something, in place of any earlier test."""
        if self.is_compared and len(self.study.filled) > 2:
            self.jointly_tested = f"all {len(self.study.filled):,} groups have the same {what}"
            self.study.frames.put("equality_test", equality_test, source, measure, **options)

    def joint_test(self) -> Iterator[str]:
        """Tell of that test. Several rows, as for the shares of an answer, are one family."""
        frame = self.study.frames.get("equality_test") if self.jointly_tested else None
        if frame is not None and frame["p_value"].notna().any():
            p = p_is(as_one_family(frame)["p_adjusted"].min(), "adjusted" if len(frame) > 1 else "")
            yield f"the joint test that {self.jointly_tested} has {p}"

    def paragraphs(self) -> list[str]:
        """Return the report's text."""
        first, *rest = [x for x in map(list, self.findings()) if x] or [[]]
        texts = (" ".join(map(sentence, x)) for x in ([*first, *self.joint_test()], *rest))
        return [*filter(None, texts), self.about()]

    def names(self, variables: Sequence[Any]) -> str:
        """List variables in the reader's names."""
        return series(list(map(self.study.name, variables)), 4)

    def group_label(self, group: int) -> str:
        """Return a group's labels, for a table."""
        labels = self.groups.columns(np.array([group])).values()
        return ", ".join(self.study.label(index[0]) for index in labels)

    @property
    def grouping(self) -> str:
        """The names of the groupings."""
        return ", ".join(self.study.labels.get(x, x) for x in self.groups.names)

    @property
    def by_grouping(self) -> str:
        """The end of a title or a caption that names the groupings, if there are any."""
        return f", by {self.grouping}" if self.groups.axes else ""

    def group(self, label: Any) -> str:
        """Name a group in a sentence. A code gets the grouping's name, as in smoke “1”."""
        text = self.study.label(label)
        is_code = is_number(key_of(text)) or text.casefold() in ("yes", "no", "y", "n")
        return f"{self.grouping} “{text}”" if is_code else quoted(text)

    def heading(self, group: int) -> str:
        """Name a group at the head of a column."""
        return self.group(self.group_label(group)).replace("“", "").replace("”", "")

    def by_group(
        self, caption: str, header: Sequence[str], cells: Callable[[int], Sequence[str]]
    ) -> Summary:
        """Return a table with a row for each of the largest groups."""
        shown = sorted(
            sorted(self.study.filled, key=lambda g: -self.table.sample.mass[g])[:MOST_ROWS]
        )
        if len(shown) < len(self.study.filled):
            caption += f": the {MOST_ROWS} largest of {len(self.study.filled):,} groups"
        return Summary(
            caption, [self.grouping, *header], [[self.group_label(g), *cells(g)] for g in shown]
        )

    def size(self) -> str:
        """Say how many observations the story rests on."""
        table = self.table
        return f"{table.sample.n.sum():,.0f} {self.unit}" if table.is_sized else "proportions"

    def _categories_taken_as(self) -> str:
        """Say whether the categories were taken for a scale, and how words on it were scored."""
        order = self.study.order
        if order is not Order.SURE:
            return "possibly in order, as listed" if order is Order.ASSUMED else "unordered"
        first, *_, last = map(self.study.quoted, self.scale.labels)
        if self.study.scores is not None or all(map(is_number, self.scale.keys)):
            return f"a scale from {first} to {last}"
        lowest, *_, highest = self.scale.scores(None)
        return f"a scale from {first} to {last}, scored {lowest:g} to {highest:g}"

    def about(self) -> str:
        """Say what was analysed, and what it was taken for."""
        treats = f"it treats the variables as {self.treats}"
        if len(self.scale) > 2:
            treats += f", and the {len(self.scale)} categories as {self._categories_taken_as()}"
        clauses = [f"this rests on {self.size()}", treats]
        if self.has_design:
            clauses.append("the intervals allow for the survey's design")
        if self.table.sample.variance.is_estimated:
            clauses.append(
                "it uses partial answers too, assuming that the others are missing at random"
            )
        if self.table.observed is not None and self.of_available is None:
            clauses.append("missing answers were imputed, assuming that they are missing at random")
        if not self.table.is_sized:
            clauses.append("without a sample size there are no intervals or tests")
        return " ".join(map(sentence, clauses))

    def gap(
        self, name: str, what: Callable[[Row], str], unit: Unit, none: str, **where: Any
    ) -> Iterator[str]:
        """Tell of the clearest difference between groups, or that there is `none`."""
        rows = [x for x in self.study.rows(name, **where) if not np.isnan(x["p_adjusted"])]
        if not rows:
            return
        row = min(rows, key=lambda x: (round(x["p_adjusted"], 12), -round(abs(x["statistic"]), 9)))
        clear = sum(x["p_adjusted"] < self.study.alpha for x in rows)
        high, low = self.group(row["group_1"]), self.group(row["group_2"])
        if round(row["estimate"], 12) < 0:
            high, low = low, high
        is_one = len(rows) == 1
        amount = Amount.of(row).agreeing(clear > 0).size
        details = unit.details(amount, p_is(row["p_adjusted"], "" if is_one else "adjusted"))
        size = f"{unit(amount.value)} {unit.name}".strip()
        difference = f"{what(row)} was {size} higher for {high} than for {low}{details}"
        if clear:
            yield difference
            if clear > 1:
                yield (
                    f"that is the clearest of {clear:,} clear differences, in {len(rows):,} "
                    "comparisons"
                )
        else:
            yield f"the data show no clear difference between the groups in {none}{NO_PROOF}"
            if is_one:
                yield f"in the sample, {difference}"

    def _went(self, group: int, contrast: Row, origin: str, destination: str) -> str:
        """Write how many went from one side of a mirror pair, "1" or "2", to the other."""
        if self.is_counted:
            return f"{contrast[f'count_{origin}']:,.0f}"
        (route,) = self.study.rows(
            "routes",
            group,
            from_category=contrast[f"category_{origin}"],
            to_category=contrast[f"category_{destination}"],
        )
        return self.percent(route["share"])

    def imbalance(self, group: int) -> Iterator[str]:
        """Tell of the move that most clearly outnumbers its reverse."""
        clear = [x for x in self.study.rows("pairs", group) if x["p_adjusted"] < self.study.alpha]
        if clear and len(self.scale) > 2:
            row = max(clear, key=lambda x: round(x["statistic"], 9))
            quote = self.study.quoted
            more, fewer = ("1", "2") if row["estimate"] > 0 else ("2", "1")
            many = self._went(group, row, more, fewer)
            few = self._went(group, row, fewer, more)
            yield (
                f"the clearest imbalance is that {many} went from "
                f"{quote(row[f'category_{more}'])} to "
                f"{quote(row[f'category_{fewer}'])}, and {few} the other way"
                + aside(p_is(row["p_adjusted"], "adjusted"))
            )

    def is_rejected(self, name: str, group: int, model: str) -> bool | None:
        """Return whether the data reject one model of a decomposition, or None without a test."""
        rows = self.study.rows(name, group, model=model)
        if not rows or np.isnan(rows[0]["p_value"]) or not rows[0]["dof"]:
            return None
        return bool(rows[0]["p_value"] < self.study.alpha)


def count(n: float) -> str:
    """Write a sample size, which may be unknown."""
    return "–" if np.isnan(n) else f"{n:,.0f}"
