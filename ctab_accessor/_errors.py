"""The library's one error and one warning, and the wording that their messages share."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib import import_module
from itertools import islice
from typing import TypeVar

_Choice = TypeVar("_Choice")
_Found = TypeVar("_Found")
_PACKAGE = os.path.dirname(__file__) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class TableError(ValueError):
    """The input cannot be analysed. The message names the cause and the fix."""

    __module__ = "ctab_accessor"


class TableWarning(UserWarning):
    """Something was left out, was assumed, or cannot be estimated."""

    __module__ = "ctab_accessor"


class Noted(str):
    """A warning whose facts a note on the table holds too."""


class Rough(str):
    """A warning on a p-value that an exact or a simulated one would mend."""


def warn(message: str) -> None:
    """Issue a `TableWarning` that points at the first line outside this package."""
    collected = _collected.get()
    if collected is not None:
        collected.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), TableWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, and do not issue them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def repeated_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, and then issue each distinct one."""
    with collect_warnings() as messages:
        yield messages
    for message in dict.fromkeys(messages):
        warn(message)


def warning_once(read: Callable[[], _Found], said: dict[str, None]) -> tuple[_Found, list[str]]:
    """Read something, and give its warnings too. Those that are new to `said` are issued."""
    with collect_warnings() as messages:
        found = read()
    for message in messages:
        if message not in said:
            said[message] = None
            warn(message)
    return found, messages


def listing(items: Iterable[object], total: int | None = None, *, quote: bool = True) -> str:
    """The first few items, for a message. Give `total` to leave a long iterable unread."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = [repr(str(x)) if quote and isinstance(x, str) else str(x) for x in islice(items, 8)]
    more = f" and {total - len(shown):,} more" if total > len(shown) else ""
    return ", ".join(shown) + more


def did_you_mean(wrong: object, choices: Iterable[object]) -> str:
    """A question that offers the nearest choice, if one is near."""
    texts = {str(choice).casefold().strip(): choice for choice in choices}
    near = get_close_matches(str(wrong).casefold().strip(), texts, n=1, cutoff=0.7)
    return f" Did you mean {texts[near[0]]!r}?" if near else ""


def choose(option: str, value: object, choices: Mapping[str, _Choice]) -> _Choice:
    """Look an option's value up, or say what the choices are."""
    if isinstance(value, str) and value in choices:
        return choices[value]
    raise TableError(
        f"Unknown {option} {value!r}.{did_you_mean(value, choices)} Choose from "
        f"{', '.join(map(repr, choices))}."
    )


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Say how to install an optional dependency that is absent."""
    try:
        import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}. Install it with `pip install {module}`, or with "
            f'`pip install ".[{extra}]"` in a clone of ctab-accessor.'
        ) from error
