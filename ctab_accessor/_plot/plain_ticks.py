"""Tick labels that stay plain text. Import this only once matplotlib is known to be there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter


class _Plain(FixedFormatter):
    """A formatter that turns off math text in any ticks that matplotlib creates later."""

    def format_ticks(self, values: list[float]) -> list[str]:
        """The labels, with their ticks set to plain text."""
        assert isinstance(self.axis, Axis)
        for tick in self.axis.get_major_ticks(len(values)):
            for label in (tick.label1, tick.label2):
                label.set(parse_math=False, usetex=False)
        return super().format_ticks(values)


def set_labels(axis: Axis, texts: Sequence[str], **style: Any) -> None:
    """Put labels at 0, 1, ..."""
    axis.set_ticks(range(len(texts)), texts, **style)
    axis.set_major_formatter(_Plain(list(texts)))
