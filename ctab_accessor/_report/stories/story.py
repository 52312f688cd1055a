"""The base of the narratives: their order of paragraphs, and how they speak of groups."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ..._data.table import Table
from ..._labels.labels import is_number, text_of
from ..study import Order, Study
from ..words import Amount, Row, aside, p_is, percent, quoted, sentence, series

Plot: TypeAlias = Callable[[Any], Any]
MOST_TOLD_GROUPS = 6
MOST_COMPARED_GROUPS = 200
MOST_PLOTTED_GROUPS = 12
NO_PROOF = ", which does not show that there is none"


class Story(ABC):
    """The text of one kind of report: the finding, whether groups differ, where, and why."""

    kind: ClassVar[str]
    treats: ClassVar[str]
    """What the variables are taken to be, for the last paragraph."""
    unit: ClassVar[str] = "respondents"
    leading: tuple[str, ...] = ()
    """The frames that its sentences rest on."""
    unsuited: tuple[str, ...] = ()
    """The frames that say nothing about such a table, and are not shown."""

    def __init__(self, study: Study) -> None:
        self.study, self.table = study, study.table
        self.groups, self.scale = study.table.groups, study.table.scale
        self.is_compared = len(study.filled) > 1 and len(self.groups) <= MOST_COMPARED_GROUPS

    @property
    @abstractmethod
    def title(self) -> str:
        """What the report is about."""

    @abstractmethod
    def analyse(self) -> None:
        """Add the frames that the story needs."""

    @abstractmethod
    def answer(self, group: int) -> Iterator[str]:
        """The main finding in one group, as clauses that each make a sentence."""

    def headline(self, group: int) -> Amount | None:
        """Return the estimate by which groups are ranked, when there are too many to describe."""
        return None

    def differences(self) -> Iterator[str]:
        """Whether the groups differ."""
        return iter(())

    def where(self, group: int) -> Iterator[str]:
        """The categories and cells behind the finding."""
        return iter(())

    def why(self, group: int) -> Iterator[str]:
        """The kind of pattern that it is."""
        return iter(())

    @abstractmethod
    def plots(self) -> dict[str, Plot]:
        """By heading, functions of `ax`."""

    @property
    def basis(self) -> Table:
        """The table that the answer rests on."""
        return self.table

    def named(self, group: int) -> str:
        """A group, by the user's names."""
        labels = self.groups.columns(np.array([group]))
        return " and ".join(f"{name} {quoted(index[0])}" for name, index in labels.items())

    def told(self, clauses: Iterator[str], group: int) -> str:
        """Join clauses into sentences, the first of which names the group."""
        texts = list(clauses)
        if texts:
            texts[0] = f"for {self.named(group)}, " * bool(self.groups.axes) + texts[0]
        return " ".join(map(sentence, texts))

    def _chosen(self) -> tuple[list[int], str]:
        """The groups to tell of, and if those are not all, how they were chosen."""
        filled = self.study.filled
        if len(filled) <= MOST_TOLD_GROUPS:
            return filled, ""
        known = {g: x for g in filled if (x := self.headline(g)) and np.isfinite(x).all()}
        among = f"of the {len(filled):,} groups, and the tables hold them all."
        if len(known) < 2:
            largest = np.argsort(-self.table.sample.mass, kind="stable")[:2].tolist()
            return largest, f"These are the two largest {among}"
        top = max(known, key=lambda g: round(known[g].low, 9))
        bottom = min((g for g in known if g != top), key=lambda g: round(known[g].high, 9))
        caveat = "Being extremes, they overstate how far groups differ."
        return [top, bottom], f"These are the two clearest extremes {among} {caveat}"

    def overview(self) -> str:
        """One sentence on many groups."""
        return ""

    def paragraphs(self) -> list[str]:
        """The report's text."""
        chosen, how = self._chosen()
        answers = [self.told(self.answer(g), g) for g in chosen]
        if how:
            answers = [" ".join(filter(None, [self.overview(), *answers, how]))]
        found = [*answers, " ".join(map(sentence, self.differences()))]
        for part in (self.where, self.why):
            clauses = [list(part(g)) for g in chosen]
            texts = [self.told(iter(x), g) for x, g in zip(clauses, chosen, strict=True)]
            if len(chosen) > 1 and clauses[0] and clauses.count(clauses[0]) == len(clauses):
                first, *rest = clauses[0]
                texts = [sentence(x) for x in (f"in each of these groups, {first}", *rest)]
            found += [" ".join(filter(None, texts))] if len(" ".join(texts)) < 450 else texts
        return [*filter(None, found), self.about()]

    def about(self) -> str:
        """What was analysed, and what it was taken for."""
        table, order = self.basis, self.study.order
        size = f"{table.sample.n.sum():,.0f} {self.unit}" if table.is_sized else "proportions"
        scale = {
            Order.SURE: (
                f"a scale from {quoted(self.scale.labels[0])} to {quoted(self.scale.labels[-1])}"
            ),
            Order.ASSUMED: "possibly in order, as listed",
            Order.NONE: "unordered",
        }[order]
        text = f"This rests on {size}, and treats the variables as {self.treats}"
        text += f", and the {len(self.scale)} categories as {scale}" * (len(self.scale) > 2)
        numbered = self.study.scores is not None or all(map(is_number, self.scale.keys))
        if order is Order.SURE and len(self.scale) > 2 and not numbered:
            text += ", scored {:g} to {:g}".format(*self.scale.scores(None)[[0, -1]])
        text += ". The intervals allow for the survey's design" * table.sample.has_design
        text += (
            ". It uses partial answers too, assuming that the others are missing at random"
        ) * table.sample.variance.is_estimated
        text += ". Without a sample size there are no intervals or tests" * (not table.is_sized)
        return f"{text}."

    def gap(
        self,
        name: str,
        tell: Callable[[Row, Amount, str, str], str],
        what: str,
        factor: float = 1,
        **where: Any,
    ) -> Iterator[str]:
        """Yield clauses on the most significant difference between groups, which `tell` words."""
        rows = [x for x in self.study.rows(name, **where) if not np.isnan(x["p_adjusted"])]
        if not rows:
            return
        row = min(rows, key=lambda x: (x["p_adjusted"], -abs(x["statistic"])))
        amount, alpha = Amount.of(row, factor), self.study.alpha
        high, low = (
            quoted(row[k]) for k in ("group_1", "group_2")[:: -1 if amount.value < 0 else 1]
        )
        is_one = len({abs(round(x["statistic"], 9)) for x in rows}) == 1
        p = p_is(row["p_adjusted"], "" if is_one else "adjusted")
        found = tell(row, amount.size, high, low) + aside(amount.size.interval(self.study.level), p)
        clear = sum(x["p_adjusted"] < alpha for x in rows)
        if clear:
            yield f"the groups differ: {found}"
            if clear > 1 and not is_one:
                yield (
                    f"that is the clearest of {clear:,} clear differences, in {len(rows):,} "
                    "comparisons"
                )
        else:
            yield f"the data show no clear difference in {what} between the groups{NO_PROOF}"
            if is_one:
                yield f"in the sample, {found}"

    def imbalance(self, group: int, verb: str = "went") -> Iterator[str]:
        """The move that most clearly outnumbers its reverse."""
        clear = [x for x in self.study.rows("pairs", group) if x["p_adjusted"] < self.study.alpha]
        if clear and len(self.scale) > 2:
            row = max(clear, key=lambda x: x["statistic"])
            more, fewer = ("1", "2")[:: 1 if row["estimate"] > 0 else -1]
            estimated = "an estimated " * (not self.table.sample.variance.is_multinomial)
            yield (
                f"the clearest imbalance is that {estimated}{row[f'count_{more}']:,.0f} {verb} "
                f"from {quoted(row[f'category_{more}'])} to {quoted(row[f'category_{fewer}'])}, "
                f"and {row[f'count_{fewer}']:,.0f} the other way"
                + aside(p_is(row["p_adjusted"], "adjusted"))
            )

    def is_rejected(self, name: str, group: int, model: str) -> bool | None:
        """Whether the data reject one model of a decomposition, or None if it has no test."""
        rows = self.study.rows(name, group, model=model)
        if not rows or np.isnan(rows[0]["p_value"]) or not rows[0]["dof"]:
            return None
        return bool(rows[0]["p_value"] < self.study.alpha)


def shares_moved(rows: Sequence[Row]) -> str:
    """From what to what some shares went."""
    return ", and that of ".join(
        [
            f"{quoted(x['category'])} {'rose' if x['estimate'] > 0 else 'fell'} from "
            f"{percent(x['share_1'])} to {percent(x['share_2'])}"
            for x in rows
        ]
    )


def names(labels: Sequence[Any]) -> str:
    """Variables, by the user's names."""
    return series([text_of(x) for x in labels], 4)
