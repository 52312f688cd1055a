"""How a model is declared."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._numerics.arrays import Floats, Indices
from .._numerics.mirror_sets import coordinates
from .forms import ModelForm


class Layout(NamedTuple):
    """The shape and the scores of a table, from which a model's design matrix is built."""

    r: int
    variables: int
    scores: Floats
    reference: int = 0
    """The category that the effects of the others are measured from."""

    @property
    def others(self) -> Indices:
        """Every category but the reference."""
        return np.delete(np.arange(self.r), self.reference)

    def check(self, terms: int) -> None:
        """Refuse a model with so many terms if it is past the limits."""
        _limits.check_table(self.r**self.variables)
        fix = "Merge categories or use fewer variables. The measures and tests go further."
        size = self.r**self.variables * terms
        _limits.check(size, _limits.MAX_MODEL_SIZE, "The model is too large (cells × terms)", fix)
        _limits.check(terms, _limits.MAX_MODEL_TERMS, "The model has too many terms", fix)

    def cells(self, terms: int) -> Indices:
        """Return the coordinates of the cells, after checking the limits for so many terms."""
        self.check(terms)
        return coordinates(self.r, self.variables)


class Term(NamedTuple):
    """A parameter: a template for its name, and the variable and category that fill it."""

    template: str
    variable: int = 0
    category: int = 0


@dataclass(frozen=True)
class Model:
    """A model's names, where it applies, and how to lay it out."""

    name: str
    long_name: str
    form: Callable[[Layout], ModelForm]
    terms: Callable[[Layout], list[Term]] = lambda layout: []
    ordinal: bool = False
    uses_scores: bool = False
    square: bool = True
    min_variables: int = 2
    needs_diagonal: bool = False
    """Whether its fit to the other cells depends on the diagonal."""
    min_categories: int = 2
    usual_up_to: float = math.inf
    """With more variables than this, `compare_models` includes it only on request."""

    @property
    def has_reference(self) -> bool:
        """Whether some term is measured from a reference category."""
        return any(
            term.template.endswith("vs {reference}")
            for term in self.terms(Layout(2, 2, np.arange(2.0)))
        )
