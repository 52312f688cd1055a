"""The user's own models: checked when they are declared, and built when they meet a table."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._data.table import Table
from ..._diagnostics import Cause, warn
from ..._errors import TableError, choose, listing
from ..._labels.cell_values import cell_values
from ..._models.association import on_independence, on_symmetry
from ..._models.declaration import Layout, Model, Term
from ..._models.forms import ModelForm
from ..._models.linear import Linear, independent, is_attainable
from ..._numerics.arrays import Array, Floats

_BASES: dict[str, Callable[[Layout, Array], ModelForm]] = {
    "independence": on_independence,
    "symmetry": on_symmetry,
}


def _of_scores(function: Callable[..., Any], layout: Layout, what: str) -> Any:
    """A function's value in each cell. One that takes no arrays is called cell by cell."""
    scores = np.meshgrid(*[layout.scores] * layout.variables, indexing="ij")
    try:
        inspect.signature(function).bind(*scores)
    except TypeError as error:
        raise TableError(
            f"{what} must take the scores of {layout.variables} variables, one argument each."
        ) from error
    except ValueError:  # a built-in function without a signature
        pass
    with np.errstate(all="ignore"):
        try:
            returned = function(*scores)
        except (TypeError, ValueError):
            returned = 0
        return returned if np.ndim(returned) else np.vectorize(function, otypes=[object])(*scores)


def _depends_on_order(values: Floats) -> bool:
    """Return whether a term changes with the categories' order. A swap and a rotation suffice."""
    index = np.arange(len(values))
    orders = np.roll(index, 1), np.r_[index[1::-1], index[2:]]
    return not all(np.array_equal(values[np.ix_(*[x] * values.ndim)], values) for x in orders)


class UserModel:
    """A model from `loglinear` or `constrained`. Pass it wherever a model's name is taken."""

    __module__ = "ctab_accessor"

    def __init__(self, name: str, parts: Mapping[str, Any], base: str | None) -> None:
        if not isinstance(name, str) or not name.strip():
            raise TableError(f"A model's name must be a text, such as 'levels': got {name!r}.")
        self._name = name
        self._base = base
        self._parts = {key: x if callable(x) else copy.deepcopy(x) for key, x in parts.items()}

    def __repr__(self) -> str:
        kind = f"{self._base} plus" if self._base else "the contrasts"
        return f"UserModel {self._name!r}: {kind} {listing(self._parts) or 'nothing'}"


def loglinear(name: str, terms: Any, base: str) -> UserModel:
    """Check the declaration of a log-linear model."""
    choose("base", base, _BASES)
    if not isinstance(terms, Mapping) or len(set(map(str, terms))) < len(terms):
        raise TableError(
            "terms must map distinct names to values, as in {'distance': lambda x, y: abs(x - y)}."
        )
    return UserModel(name, {str(key): x for key, x in terms.items()}, base)


def _depth(value: Any) -> int:
    nested = isinstance(value, list | tuple) and len(value)
    return 1 + _depth(value[0]) if nested else 2 if callable(value) else int(np.ndim(value))


def constrained(name: str, contrasts: Any) -> UserModel:
    """Check the declaration of a model of constraints."""
    if not isinstance(contrasts, Mapping):
        several = isinstance(contrasts, list | tuple) and _depth(contrasts) != 2
        contrasts = dict(enumerate(contrasts if several else [contrasts], 1))
    if not contrasts or any(x is None for x in contrasts.values()):
        raise TableError("contrasts is empty. Give some, as in [lambda x, y: y - x].")
    return UserModel(name, {str(key): x for key, x in contrasts.items()}, None)


def _fixed(form: ModelForm, layout: Layout) -> ModelForm:
    return form


def _constraints(name: str, rows: Floats, layout: Layout) -> ModelForm:
    rows = independent(rows)
    if not len(rows):
        raise TableError(f"Every contrast of {name!r} is zero in every cell, so it says nothing.")
    if not is_attainable(rows):
        raise TableError(
            f"The contrasts of {name!r} have expectation zero only if some cells are impossible. "
            "A contrast needs positive and negative values: subtract the value that it should have."
        )
    return Linear(rows, layout.r, layout.variables)


def laid_out(model: UserModel, table: Table, layout: Layout) -> Model:
    """Return the model for one shape of table, and warn of terms that are aliased."""
    name = model._name
    base = model._base
    names = list(model._parts)
    layout.check(len(names))
    rows = np.zeros((len(names), layout.r**layout.variables))
    ordinal = False
    for row, (key, given) in zip(rows, model._parts.items(), strict=True):
        what = f"The {'term' if base else 'contrast'} {key!r} of {name!r}"
        given = _of_scores(given, layout, what) if callable(given) else given
        values, labelled = cell_values(given, table.scale, table.variables, what)
        row[:] = values.ravel()
        ordinal = ordinal or (not labelled and _depends_on_order(values))
    if base is None:
        form = _constraints(name, rows, layout)
    else:
        form = _BASES[base](layout, rows)
        aliased = np.isnan(form.solve(np.ones((1, rows.shape[1]))).estimates[0])
        if aliased.any():
            warn(
                Cause.INFERENCE,
                f"The term {listing(np.array(names)[aliased].tolist())} of {name!r} cannot be "
                f"estimated, and is NaN: it is a combination of {base} and the other terms. The "
                "fit is right.",
                "To get estimates, drop the redundant ones.",
            )
    terms = [Term(key.replace("{", "{{").replace("}", "}}")) for key in names] if base else []
    diagonal = (layout.cells(1) == layout.cells(1)[0]).all(axis=0)
    leverage = form.residuals(np.ones((1, len(diagonal)))).diagonal()[0] if table.movers else None
    return Model(
        name,
        f"{base} plus terms" if base else "constraints",
        partial(_fixed, form),
        lambda at: terms,
        ordinal=ordinal,
        square=False,
        needs_diagonal=base is not None
        and leverage is not None
        and leverage[diagonal].max() > 1e-9,
    )
