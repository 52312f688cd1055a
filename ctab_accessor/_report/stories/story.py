"""The base of the narratives: their parts, and how they speak of groups."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..._analysis.compare import equality_test
from ..._analysis.pairwise import as_one_family
from ..._data.source import Source
from ..._diagnostics import Diagnostic, collected
from ..._labels.labels import is_number, key_of
from .. import methods
from ..contents import Contents
from ..document import Cell, Grid, Plot
from ..frames import FRAME, Quote, Row
from ..study import Order, Study
from ..words import Unit, aside, quoted, sentence, series

MOST_ROWS = 12
"""Of the table on the first screen, and the most groups to plot."""
MOST_COMPARED_GROUPS = 200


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
        self.points = replace(study.unit(1, 100, name="percentage points"), is_signed=True)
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
    def summary(self) -> Grid:
        """Return the table of the first screen."""

    @abstractmethod
    def plots(self) -> dict[str, Plot]:
        """Return functions of `ax` by their headings. The first is for the first screen."""

    @abstractmethod
    def methods(self) -> str:
        """Describe, for a paper, the analyses that the text has told of."""

    def quotes(self) -> list[Quote]:
        """Return the rows that the text and the table have shown."""
        return self.study.frames.quotes

    def cautions(self) -> list[Diagnostic]:
        """Return the notes on those rows."""
        return self.study.frames.notes(of_the_text=True)

    def contents(self) -> Contents:
        """Write the text, which computes the frames that it needs and no others."""
        study = self.study
        with collected():
            sentences = self.paragraphs()
            summary = self.summary()
            plots = self.plots()
        described = [
            self.methods(),
            *methods.of_data(self.table),
            *methods.of_inference(self.quotes(), study.level),
            methods.of_software(),
        ]
        return Contents(
            self.title,
            sentences,
            [summary],
            " ".join(filter(None, described)),
            list(dict.fromkeys([*study.notes, *self.cautions()])),
            (self.of_available or self).study.frames,
            plots,
            self.unsuited,
            self.groups.names,
            self.is_counted,
        )

    def add_joint_test(self, what: str, source: Source, measure: Any, **options: Any) -> None:
        """Test three or more groups for equality in something, in place of any earlier test."""
        if self.is_compared and len(self.study.filled) > 2:
            self.jointly_tested = f"all {len(self.study.filled):,} groups have the same {what}"
            self.study.frames.put("equality_test", equality_test, source, measure, **options)

    def joint_test(self) -> Iterator[str]:
        """Tell of that test. Several rows, as for the shares of an answer, are one family."""
        frame = self.study.frames.get("equality_test") if self.jointly_tested else None
        if frame is not None and frame["p_value"].notna().any():
            row = {"p_adjusted": as_one_family(frame)["p_adjusted"].min(), FRAME: "equality_test"}
            row["p_value"] = frame["p_value"].min()
            p = self.study.p_is(row, "p_adjusted" if len(frame) > 1 else "p_value")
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
        self,
        caption: str,
        header: Sequence[str],
        cells: Callable[[int], Sequence[Cell | str]],
        most: int = MOST_ROWS,
    ) -> Grid:
        """Return a table with a row for each of the largest groups."""
        shown = sorted(sorted(self.study.filled, key=lambda g: -self.table.sample.mass[g])[:most])
        if len(shown) < len(self.study.filled):
            caption += f": the {most} largest of {len(self.study.filled):,} groups"
        return Grid.of(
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
        if not self.is_compared:
            return
        rows = [x for x in self.study.rows(name, **where) if not np.isnan(x["p_adjusted"])]
        if not rows:
            yield f"the groups could not be tested for a difference in {none}"
            return
        row = min(rows, key=lambda x: (round(x["p_adjusted"], 12), -round(abs(x["statistic"]), 9)))
        test = "p_value" if len(rows) == 1 else "p_adjusted"
        clear = self.study.clear(rows, test)
        way = {
            1: "higher for {} than for {}",
            0: "the same for {} as for {}",
            -1: "lower for {} than for {}",
        }
        sides = way[np.sign(round(row["estimate"], 12))].format(
            self.group(row["group_1"]), self.group(row["group_2"])
        )
        size = replace(unit, is_signed=True).full(row, test)
        difference = f"{what(row)} was {sides}, a difference of {size}"
        if not clear:
            yield f"the data show no clear difference between the groups in {none}"
            if len(rows) == 1:
                yield f"in the sample, {difference}"
            return
        yield difference
        if len(clear) > 1:
            yield (
                f"that is the clearest of {len(clear):,} clear differences, in {len(rows):,} "
                "comparisons"
            )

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
            whom = "among those who answered both times, " if self.table.has_gaps else ""
            yield (
                f"{whom}the clearest imbalance is that {many} went from "
                f"{quote(row[f'category_{more}'])} to "
                f"{quote(row[f'category_{fewer}'])}, and {few} the other way"
                + aside(self.study.p_is(row, "p_adjusted"))
            )
