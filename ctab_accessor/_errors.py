"""The public error and warnings, and helpers that word their messages."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

_Choice = TypeVar("_Choice")


class TableError(ValueError):
    """The input cannot be analysed. The message names the cause and the fix."""

    __module__ = "ctab_accessor"


class TableWarning(UserWarning):
    """The base of the library's warnings. Filter by a subclass to silence one cause."""

    __module__ = "ctab_accessor"


class DroppedDataWarning(TableWarning):
    """Some rows, answers or cells were left out."""

    __module__ = "ctab_accessor"


class LabelWarning(TableWarning):
    """The meaning or the order of some labels or cells had to be assumed."""

    __module__ = "ctab_accessor"


class InferenceWarning(TableWarning):
    """An estimate, a confidence interval or a p-value is undefined or cannot be trusted."""

    __module__ = "ctab_accessor"


class ConvergenceWarning(TableWarning):
    """An iterative fit did not converge, so its results are NaN."""

    __module__ = "ctab_accessor"


def listing(items: Iterable[object], total: int | None = None, *, quote: bool = True) -> str:
    """Join the first few items for a message. With `total`, a long iterable is not read through."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = [repr(str(x)) if quote and isinstance(x, str) else str(x) for x in islice(items, 8)]
    more = f" and {total - len(shown):,} more" if total > len(shown) else ""
    return ", ".join(shown) + more


def did_you_mean(wrong: object, choices: Iterable[object]) -> str:
    """Return a sentence that suggests the closest choice, or nothing if none is close."""
    texts = {str(choice).casefold().strip(): choice for choice in choices}
    near = get_close_matches(str(wrong).casefold().strip(), texts, n=1, cutoff=0.7)
    return f" Did you mean {texts[near[0]]!r}?" if near else ""


def choose(
    option: str, value: object, choices: Mapping[str, _Choice], others: Iterable[str] = ()
) -> _Choice:
    """Look an option's value up, or list the choices, with `others` that the caller handles."""
    if isinstance(value, str) and value in choices:
        return choices[value]
    names = list(dict.fromkeys([*others, *choices]))
    raise TableError(
        f"Unknown {option} {value!r}.{did_you_mean(value, names)} Choose from "
        f"{', '.join(map(repr, names))}."
    )


def require_extra(module: str, extra: str, purpose: str, package: str | None = None) -> None:
    """Raise an ImportError that says how to install an optional dependency, if it is absent."""
    try:
        import_module(module)
    except ImportError as error:
        package = package or module
        raise ImportError(
            f"{purpose} needs {package}. Install it with `pip install {package}`, or with "
            f'`pip install ".[{extra}]"` in a clone of ctab-accessor.'
        ) from error


def check_call(function: Callable[..., Any], name: str, *arguments: Any, **options: Any) -> None:
    """Refuse options that a function does not take, or that lack one that it needs."""
    try:
        inspect.signature(function).bind(*arguments, **options)
    except TypeError as error:
        raise TableError(f"The options do not fit {name}: {error}.") from None
