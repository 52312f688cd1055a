"""Format numbers, p-values and lists for a report's sentences."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._labels.labels import text_of

Row: TypeAlias = Mapping[Any, Any]


def quoted(label: Any) -> str:
    """A user's label."""
    return f"“{text_of(label)}”"


def series(items: Sequence[str], most: int = 6) -> str:
    """A list with "and", cut short if it is long."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def p_is(p: float, kind: str = "") -> str:
    """A p-value, with enough digits to see which side of a usual level it is on."""
    if math.isnan(p):
        return ""
    near = any(abs(p - level) < 0.0005 and p != level for level in (0.01, 0.05))
    text = "< 0.001" if p < 0.001 else f"= {p:.{4 if near else 3}f}"
    return f"{kind} p {text}".strip()


def aside(*parts: str) -> str:
    """Return some details in brackets after a space, or nothing if all are empty."""
    inside = "; ".join(filter(None, parts))
    return f" ({inside})" if inside else ""


def counted(count: int, noun: str) -> str:
    """Return a noun in the singular for a count of 1, and otherwise with an s."""
    return noun if count == 1 else f"{noun}s"


def sentence(text: str) -> str:
    """Begin with a capital, and end with a full stop."""
    return f"{text[0].upper()}{text[1:]}."


class Amount(NamedTuple):
    """An estimate with its confidence interval."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, row: Row) -> Amount:
        """From a result's row."""
        return cls(row["estimate"], row["conf_low"], row["conf_high"])

    @property
    def size(self) -> Amount:
        """The amount with its sign made positive, for a sentence whose verb gives the direction."""
        return Amount(-self.value, -self.high, -self.low) if self.value < 0 else self

    def agreeing(self, is_clear: bool, null: float = 0.0) -> Amount:
        """Drop an interval that contradicts a verdict, as one may if the test was adjusted."""
        return self if (self.low > null or self.high < null) == is_clear else Amount(self.value)


@dataclass(frozen=True)
class Unit:
    """How one quantity is written, with the same precision wherever it stands."""

    decimals: int
    level: float
    factor: float = 1
    mark: str = ""
    """What follows every number."""
    name: str = ""
    """What follows an estimate in a sentence."""

    def __call__(self, value: float) -> str:
        """Write a number. One that is not quite none or all of a percentage says so."""
        if not math.isfinite(value):
            return "–" if math.isnan(value) else "∞"
        # Rounding twice keeps a value such as 2.405 from hanging on its last bits.
        shown = round(round(self.factor * value, 10), self.decimals) + 0.0
        if self.mark == "%" and shown in (0, 100) and abs(shown - self.factor * value) > 1e-9:
            edge = 10.0**-self.decimals
            return f"under {edge:g}%" if shown == 0 else f"over {100 - edge:g}%"
        return f"{shown:,.{self.decimals}f}{self.mark}".replace("-", "−")

    def signed(self, value: float) -> str:
        """Write a number with its sign."""
        is_positive = round(self.factor * value, self.decimals) > 0
        return f"+{self(value)}" if is_positive else self(value)

    def _limits(self, amount: Amount) -> str:
        return (
            ""
            if math.isnan(amount.low + amount.high)
            else f"{self(amount.low)} to {self(amount.high)}"
        )

    def details(self, amount: Amount, *more: str) -> str:
        """Write the interval, and anything more, in brackets."""
        limits = self._limits(amount)
        return aside(limits and f"{100 * self.level:g}% CI {limits}", *more)

    def full(self, amount: Amount, *more: str, signed: bool = False) -> str:
        """Write an estimate for a sentence."""
        value = self.signed(amount.value) if signed else self(amount.value)
        return f"{value} {self.name}".strip() + self.details(amount, *more)

    def cell(self, row: Row | None, *, signed: bool = False) -> str:
        """Write a result's row for a table."""
        if row is None:
            return "–"
        amount = Amount.of(row)
        return (self.signed if signed else self)(amount.value) + aside(self._limits(amount))
