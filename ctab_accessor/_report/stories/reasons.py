"""Why two margins differ: what the models of a decomposition say, in words."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..study import Study

_OTHER_SPREAD = 1.15
"""A variance that is this many times another is told as a change in spread."""


class Decomposition(NamedTuple):
    """One group's rows of a frame of models."""

    study: Study
    frame: str
    group: int

    def fails(self, model: str) -> bool | None:
        """Return whether the data reject a model, or None without a test."""
        rows = self.study.rows(self.frame, self.group, model=model)
        if not rows or math.isnan(rows[0]["p_value"]) or not rows[0]["dof"]:
            return None
        return bool(rows[0]["p_value"] < self.study.alpha)

    def _shape(self) -> str:
        """Tell whether the answers spread out or drew together."""
        before, after = (x["estimate"] for x in self.study.rows("spread", self.group))
        if max(before, after) < _OTHER_SPREAD * min(before, after):
            return "the distribution changed its shape"
        return f"answers became {'more spread out' if after > before else 'more concentrated'}"

    def _on_a_scale(self, *, is_clear: bool) -> str:
        if is_clear and self.fails("ML") is False:
            return "the pattern is consistent with a simple shift along the whole scale"
        if is_clear and self.fails("CML") is False:
            return "the pattern is consistent with a simple shift among those who moved"
        if self.fails("ML"):
            return f"a simple shift does not explain the pattern: {self._shape()}"
        return ""

    def _without_order(self) -> str:
        if self.fails("QS"):
            return (
                "particular routes are one-sided, beyond what the categories' gains and losses "
                "explain"
            )
        if self.fails("QS") is False:
            return "the moves are consistent with some categories simply gaining appeal"
        return ""

    def pattern(self, *, by_mean: bool, is_clear: bool) -> str:
        """Tell whether it is a shift, a change of shape, or traffic that cancels, if any of those.

        `is_clear` says whether the report has told of a clear change.
        """
        margins_differ = self.fails("MH")
        if margins_differ:
            return self._on_a_scale(is_clear=is_clear) if by_mean else self._without_order()
        if (
            margins_differ is False
            and not is_clear
            and (test := self.study.rejected("symmetry_test", self.group))
        ):
            self.study.quote(test, "p_value")
            return "some moves outnumber their reverse, though they nearly cancel in the shares"
        return ""
