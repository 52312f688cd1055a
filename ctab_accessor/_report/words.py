"""Format numbers, p-values and lists for a report's sentences and tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .._display import fixed, p_for_print
from .._labels.labels import text_of
from .document import Cell, Number
from .frames import Quote, Row


def quoted(label: Any) -> str:
    """A user's label."""
    return f"“{text_of(label)}”"


def series(items: Sequence[str], most: int = 6) -> str:
    """A list with "and", cut short if it is long."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def p_is(row: Row, test: str) -> str:
    """A row's p-value in `test`, with enough digits to see which side of a level it is on."""
    if math.isnan(p := row[test]):
        return ""
    text = f"p = {p_for_print(p)}".replace("= <", "<")
    if test == "p_adjusted":
        return f"adjusted {text}"
    return f"exact {text}" if row.get("interval") == "exact" else text


def aside(*parts: str) -> str:
    """Return some details in brackets after a space, or nothing if all are empty."""
    inside = "; ".join(filter(None, parts))
    return f" ({inside})" if inside else ""


def counted(count: int, noun: str) -> str:
    """Return a noun in the singular for a count of 1, and otherwise with an s."""
    return noun if count == 1 else f"{noun}s"


def capitalised(text: str) -> str:
    """Begin with a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    """Begin with a capital, and end with a full stop."""
    return f"{capitalised(text)}."


def count(n: float, mark: str = "") -> Cell:
    """Write a sample size, which may be unknown, for a table."""
    return Cell("–" if math.isnan(n) else f"{n:,.0f}", [Number(n, "#,##0")], mark)


def with_estimate(row: Row, value: float, low: float, high: float) -> Row:
    """Return a row with another estimate and interval, as on another scale."""
    return {**row, "estimate": value, "conf_low": low, "conf_high": high}


@dataclass(frozen=True)
class Unit:
    """How one quantity is written, with the same precision wherever it stands."""

    decimals: int
    level: float
    record: Callable[[Quote], None]
    """Is told of each row that is written."""
    factor: float = 1
    mark: str = ""
    """What follows every number."""
    name: str = ""
    """What follows an estimate in a sentence."""
    is_signed: bool = False
    """Whether it is a difference, so that a positive estimate has its sign too."""

    def __call__(self, value: float) -> str:
        """Write a number. One that is not quite none or all of a percentage says so."""
        if not math.isfinite(value):
            return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
        value = float(value)
        text = fixed(self.factor * value, self.decimals)
        shown = round(round(self.factor * value, 10), self.decimals)
        if self.mark == "%" and shown in (0, 100) and abs(shown - self.factor * value) > 1e-9:
            edge = 10.0**-self.decimals
            return f"under {edge:g}%" if shown == 0 else f"over {100 - edge:g}%"
        return text + self.mark

    def _estimate(self, value: float) -> str:
        has_plus = self.is_signed and round(self.factor * float(value), self.decimals) > 0
        return f"+{self(value)}" if has_plus and math.isfinite(value) else self(value)

    def _limits(self, row: Row) -> str:
        low = row["conf_low"]
        high = row["conf_high"]
        return "" if math.isnan(low) or math.isnan(high) else f"{self(low)} to {self(high)}"

    def full(self, row: Row, test: str | None = None, also: str = "") -> str:
        """Write a row for a sentence: its estimate, its interval, and the p-value in `test`.

        Where the interval and that p-value are on different sides of the level, it says why.
        """
        self.record(Quote(row, test))
        limits = self._limits(row)
        interval = limits and f"{100 * self.level:g}% CI {limits}"
        p_value = p_is(row, test) if test else ""
        if test and interval and p_value:
            excludes_zero = row["conf_low"] > 0 or row["conf_high"] < 0
            if excludes_zero and test == "p_adjusted" and row[test] >= 1 - self.level:
                interval = f"unadjusted {interval}"
            elif excludes_zero != (row[test] < 1 - self.level):
                also = "borderline"
        value = f"{self._estimate(row['estimate'])} {self.name}".strip()
        return value + aside(interval, p_value, also)

    def _number(self, value: float, name: str = "") -> Number:
        pattern = f"#,##0.{'0' * self.decimals}".rstrip(".")
        if self.mark == "%":
            return Number(value, f"{pattern}%", name)
        signed = f"+{pattern};-{pattern};{pattern}"
        return Number(self.factor * value, signed if self.is_signed else pattern, name)

    def figure(self, value: float, mark: str = "") -> Cell:
        """Write a number for a table."""
        text = self._estimate(value).replace("under ", "<").replace("over ", ">")
        return Cell(text, [self._number(value)], mark)

    def cell(self, row: Row | None) -> Cell:
        """Write a row's estimate and its interval for a table."""
        if row is None:
            return self.figure(math.nan)
        self.record(Quote(row))
        text, numbers, _ = self.figure(row["estimate"])
        if not (limits := self._limits(row)):
            return Cell(text, numbers)
        low = self._number(row["conf_low"], "Lower limit")
        high = self._number(row["conf_high"], "Upper limit")
        return Cell(f"{text} ({limits})", [*numbers, low, high])

    def with_n(self, row: Row) -> Cell:
        """Write a row's estimate and its sample size for a table."""
        text, numbers, _ = self.figure(row["estimate"])
        n = count(row["n"])
        return Cell(f"{text} ({n.text})", [*numbers, n.numbers[0]._replace(name="n")])
