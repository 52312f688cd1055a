"""Plain sentences, made from the frames. A test that does not reject never proves its model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._display import number, p_text
from .._errors import listing
from .._intake.scale.labels import text_of
from .._intake.table import Table

_MOST_TOLD_GROUPS = 8
_MEASURES = {
    "wald_symmetry": "The asymmetry Ψ",
    "ms2_measure": "The imbalance of the two-way margins, MS(2),",
    "ms1_measure": "The difference between the margins, MS(1),",
    "collapsed_omega": "The change in the margins, Ω at λ = 1,",
}
_PARTS = {
    "ME": "equal mean scores",
    "ML": "a simple shift of the whole scale",
    "CML": "a simple shift among those who moved",
    "QS": "quasi-symmetry, or no asymmetry beyond the change in the margins",
    "MH": "equal margins",
}


def _p(value: float) -> str:
    text = p_text(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _quoted(label: Any) -> str:
    return f"“{text_of(label)}”"


def _series(items: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def introduction(table: Table, *, ordered: bool) -> str:
    """What was analysed."""
    size = f"{table.sample.n.sum():,.0f} observations" if table.is_sized else "Proportions"
    kind = "ordered" if ordered else "unordered"
    groups = (
        f", in {len(table.groups):,} groups by {', '.join(table.groups.names)}"
        if table.groups.axes
        else ""
    )
    return (
        f"{size} of {listing(table.variables, quote=False)}{groups}, on {len(table.scale)} {kind} "
        f"categories ({listing(table.scale.texts, quote=False)}). Design: {table.design}."
    )


class _Story:
    """The findings in one group."""

    def __init__(
        self,
        table: Table,
        frames: Mapping[str, pd.DataFrame],
        group: int,
        level: float,
        *,
        ordered: bool,
    ) -> None:
        self.table, self.level, self.alpha, self.ordered = table, level, 1 - level, ordered
        rows = {
            name: len(frame) // len(table.groups)
            for name, frame in frames.items()
            if name != "comparison"
        }
        self.frames = {
            name: frames[name].iloc[group * k : (group + 1) * k] for name, k in rows.items()
        }

    def moves(self, flows: pd.DataFrame) -> Iterator[str]:
        shares = flows["share"].to_numpy().reshape(len(self.table.scale), -1)
        up, down = np.triu(shares, 1).sum(), np.tril(shares, -1).sum()
        (x, y), last = self.table.variables, _quoted(self.table.scale.labels[-1])
        direction = (
            f": {up:.1%} moved towards {last} and {down:.1%} away from it"
            if self.ordered and up + down
            else ""
        )
        yield f"From {x} to {y}, {up + down:.1%} changed category{direction}."

    def spread(self, frame: pd.DataFrame) -> Iterator[str]:
        shares = frame["share"].to_numpy().reshape(len(self.table.variables), -1)
        category = int(np.ptp(shares, axis=0).argmax())
        column, names = shares[:, category], self.table.variables
        if np.ptp(column):
            yield (
                f"The variables differ most in {_quoted(self.table.scale.labels[category])}: from "
                f"{column.min():.1%} for {names[column.argmin()]} to {column.max():.1%} for "
                f"{names[column.argmax()]}."
            )

    def size(self, frame: pd.DataFrame) -> Iterator[str]:
        row = frame.iloc[0]
        if not np.isnan(row["corrected"]):
            yield (
                f"{_MEASURES[row['measure']]} is {number(max(row['corrected'], 0))} on a scale "
                f"from 0 to 1 ({100 * self.level:g}% interval {number(row['conf_low'])} to "
                f"{number(row['conf_high'])}), after removing its bias."
            )

    def _verdict(self, frame: pd.DataFrame, found: str, sought: str) -> Iterator[str]:
        p = frame["p_value"].iloc[0]
        if p < self.alpha:
            yield f"{found} ({_p(p)})."
        elif not np.isnan(p):
            yield (
                f"The test does not detect {sought} ({_p(p)}), which does not show "
                "that there is none."
            )

    def symmetry(self, frame: pd.DataFrame) -> Iterator[str]:
        return self._verdict(
            frame, "There is evidence that the moves are not symmetric", "an asymmetry"
        )

    def homogeneity(self, frame: pd.DataFrame) -> Iterator[str]:
        return self._verdict(
            frame, "There is evidence that the margins differ", "a difference between the margins"
        )

    def pairs(self, frame: pd.DataFrame) -> Iterator[str]:
        clear = frame[frame["p_adjusted"] < self.alpha].nlargest(1, "statistic")
        for row in clear.to_dict("records"):
            more, fewer = ("1", "2") if row["estimate"] > 0 else ("2", "1")
            counts = [f"{row[f'count_{k}']:,.0f}" for k in (more, fewer)]
            weighted = "weighted counts; " * self.table.sample.has_design
            yield (
                f"The clearest imbalance is from {_quoted(row[f'category_{more}'])} to "
                f"{_quoted(row[f'category_{fewer}'])}: {counts[0]} moved that way "
                f"and {counts[1]} the "
                f"other ({weighted}adjusted {_p(row['p_adjusted'])})."
            )

    def margins(self, frame: pd.DataFrame) -> Iterator[str]:
        clear = frame[frame["p_adjusted"] < self.alpha]
        changes = [
            f"{_quoted(row['category'])} {verb} from {row['share_1']:.1%} to {row['share_2']:.1%}"
            for verb, rows in (
                ("rose", clear[clear["estimate"] > 0].nlargest(1, "estimate")),
                ("fell", clear[clear["estimate"] < 0].nsmallest(1, "estimate")),
            )
            for row in rows.to_dict("records")
        ]
        if changes:
            yield f"The share of {', and that of '.join(changes)}."

    def decomposition(self, frame: pd.DataFrame) -> Iterator[str]:
        p = dict(zip(frame["model"], frame["p_value"], strict=True))
        whole, *parts = (name for name in p if "|" not in name)
        if not p[whole] < self.alpha:
            return
        failed = [
            f"{name} ({_PARTS[name]}; {_p(p[name])})" for name in parts if p[name] < self.alpha
        ]
        spared = [
            f"{name} ({_PARTS[name]}; {_p(p[name])})" for name in parts if p[name] >= self.alpha
        ]
        subject = "symmetry" if whole == "S" else "marginal homogeneity"
        yield (
            f"Of the parts of {subject}, the data reject "
            f"{_series(failed, 'and') or 'none on its own'}."
        )
        if spared:
            yield f"They do not reject {_series(spared, 'or')}, though that is no proof."

    def __str__(self) -> str:
        tellers = {
            "flows": self.moves,
            "shares": self.spread,
            "asymmetry": self.size,
            "symmetry_test": self.symmetry,
            "pairs": self.pairs,
            "marginal_change": self.size,
            "homogeneity_test": self.homogeneity,
            "margins": self.margins,
            "decomposition": self.decomposition,
        }
        return " ".join(
            text
            for name, tell in tellers.items()
            if name in self.frames
            for text in tell(self.frames[name])
        )


def _between_groups(frame: pd.DataFrame, alpha: float) -> Iterator[str]:
    clear, name = frame[frame["p_adjusted"] < alpha], frame["measure"].iloc[0]
    if len(clear):
        row = clear.iloc[int(np.abs(clear["estimate"].to_numpy()).argmax())]
        high, low = (row["group_1"], row["group_2"])[:: 1 if row["estimate"] > 0 else -1]
        scope = f" It is the largest of {len(clear)} clear differences." if len(clear) > 1 else ""
        yield (
            f"{_MEASURES[name]} is larger for {_quoted(high)} than for {_quoted(low)}, by "
            f"{number(abs(row['estimate']))} (adjusted {_p(row['p_adjusted'])}).{scope}"
        )
    elif frame["p_adjusted"].notna().any():
        yield (
            f"No difference in {name} between the groups is detected, which does not show "
            "that they are alike."
        )


def findings(
    table: Table, frames: Mapping[str, pd.DataFrame], level: float, *, ordered: bool
) -> Iterator[str]:
    """A paragraph for each group, or the most asymmetric of many, and one on their differences."""
    told = np.flatnonzero(~table.empty)
    if len(told) > _MOST_TOLD_GROUPS:
        sizes = frames["asymmetry"]["estimate"].to_numpy()[told] if "asymmetry" in frames else told
        told = told[np.argsort(-sizes, kind="stable")[:3]]
        yield (
            "The three groups with the largest estimated asymmetry follow, and the "
            "tables hold them all. "
            "Being the largest of many, they overstate it, and their p-values do "
            "not allow for that."
        )
    for group in told.tolist():
        title = "".join(
            f"{', '.join(table.groups.names)} = {text}: "
            for text in table.groups.texts(np.array([group]))
        )
        yield f"{title}{_Story(table, frames, group, level, ordered=ordered)}"
    if "comparison" in frames:
        yield from _between_groups(frames["comparison"], 1 - level)
