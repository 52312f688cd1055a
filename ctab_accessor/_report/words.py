"""Format numbers, p-values and lists for a report's sentences."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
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


def percent(share: float) -> str:
    """A share. Only 0 and 1 are shown as none and all."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1 - 1e-12:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def p_is(p: float, kind: str = "") -> str:
    """A p-value, with enough digits to see which side of a usual level it is on."""
    if math.isnan(p):
        return ""
    near = any(abs(p - level) < 0.0005 and p != level for level in (0.01, 0.05))
    text = "< 0.001" if p < 0.001 else f"= {p:.{4 if near else 3 if p < 0.2 else 2}f}"
    return f"{kind} p {text}".strip()


def aside(*parts: str) -> str:
    """Return some details in brackets after a space, or nothing if all are empty."""
    inside = "; ".join(filter(None, parts))
    return f" ({inside})" if inside else ""


def sentence(text: str) -> str:
    """Begin with a capital, and end with a full stop."""
    return f"{text[0].upper()}{text[1:]}."


class Amount(NamedTuple):
    """An estimate with its interval, rounded as far as the interval warrants."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, row: Row, factor: float = 1) -> Amount:
        """From a result's row. A negative factor turns it round."""
        value, low, high = (factor * row[key] for key in ("estimate", "conf_low", "conf_high"))
        return cls(value, *((low, high) if factor > 0 else (high, low)))

    @property
    def size(self) -> Amount:
        """The amount with its sign made positive, for a sentence whose verb gives the direction."""
        return Amount(-self.value, -self.high, -self.low) if self.value < 0 else self

    @property
    def excludes_zero(self) -> bool:
        """Whether the interval lies on one side of zero."""
        return self.low > 0 or self.high < 0

    def _text(self, number: float, least: int) -> str:
        width = self.high - self.low if self.high > self.low else abs(self.value) or 1
        decimals = max(least, 1 - math.floor(math.log10(2 * width)))
        return f"{round(number, min(decimals, 6)) + 0.0:,.{min(decimals, 6)}f}".replace("-", "−")

    def text(self, decimals: int = 0) -> str:
        """The estimate, with at least so many decimals."""
        return self._text(self.value, decimals)

    def signed(self, decimals: int = 0) -> str:
        """The same, with a plus sign if it is positive."""
        return "+" * (self.value > 1e-9) + self.text(decimals)

    def interval(self, level: float, decimals: int = 0, unit: str = "") -> str:
        """The interval, or nothing if there is none."""
        if not math.isfinite(self.low + self.high):
            return ""
        low, high = (self._text(x, decimals) + unit for x in (self.low, self.high))
        return f"{100 * level:g}% interval {low} to {high}"
