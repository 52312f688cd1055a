"""Validators of the options that many methods share. Each returns the normalised value."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from ._errors import TableError, choose
from ._inference.resampling import Draws
from ._inference.rules import IntervalOptions
from ._labels.labels import as_list
from ._numerics.multiplicity import ADJUSTMENTS, Adjustment

_Choice = TypeVar("_Choice")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def checked_lams(lam: Any, least: float = -1) -> list[float]:
    """Return one or more values of λ, each finite and above −1."""
    lams = as_list(lam)
    if not lams or not all(_is_number(x) and least < x < np.inf for x in lams):
        bound = "" if np.isinf(least) else f" above {least}"
        raise TableError(f"lam must be a finite number{bound}, or a list of them: got {lam!r}.")
    return [float(x) for x in lams]


def choose_some(
    option: str, value: Any, choices: Mapping[str, _Choice]
) -> list[tuple[str, _Choice]]:
    """Return the names and values of one choice, of several, or by default of all."""
    names = list(choices) if value is None else as_list(value)
    if not names:
        raise TableError(f"{option}= is empty. Name some, or leave it out to get all.")
    return [(name, choose(option, name, choices)) for name in names]


def checked_level(confidence_level: float) -> float:
    """Return a confidence level, which must lie strictly between 0 and 1."""
    if not (_is_number(confidence_level) and 0 < confidence_level < 1):
        raise TableError(
            f"confidence_level must lie between 0 and 1, such as 0.95: got {confidence_level!r}."
        )
    return float(confidence_level)


def checked_adjustment(p_adjust: str | None) -> Adjustment:
    """Return the adjustment for multiple comparisons that `p_adjust=` names."""
    name = "none" if p_adjust is None else p_adjust
    return choose(
        "p_adjust", name.lower().replace("-", "_") if isinstance(name, str) else name, ADJUSTMENTS
    )


def checked_draws(n_resamples: int, rng: Any, least: int) -> Draws:
    """Return the number of Monte Carlo draws, and a seed taken from `rng=`."""
    if not isinstance(n_resamples, Integral) or not least <= n_resamples <= 1_000_000:
        raise TableError(
            f"n_resamples must be a whole number from {least:,} to 1,000,000 here: got "
            f"{n_resamples!r}."
        )
    try:
        seed = int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise TableError(f"rng must be a seed or a numpy.random.Generator: got {rng!r}.") from error
    return Draws(int(n_resamples), seed)


def simulation(simulate: bool | None, n_resamples: int, rng: Any) -> Draws | None:
    """Return the draws for simulated p-values: for None, only for those that need it."""
    if simulate is None:
        return checked_draws(n_resamples, 0 if rng is None else rng, 19)._replace(if_sparse=True)
    if not isinstance(simulate, bool | np.bool_):
        raise TableError(
            f"simulate must be True or False: got {simulate!r}. For a number, use n_resamples."
        )
    return checked_draws(n_resamples, rng, 19) if simulate else None


def interval_options(
    interval: str | None, confidence_level: float, n_resamples: int = 999, rng: Any = None
) -> IntervalOptions:
    """Return the options of a measure's interval. Its statistics say which names they take."""
    level = checked_level(confidence_level)
    if interval is not None:
        choose(
            "interval",
            interval,
            dict.fromkeys(("auto", "wald", "calibrated", "jackknife", "adjusted")),
        )
    if interval == "auto" and (least := round(4 / (1 - level)) - 1) < 1_000_000:
        draws = checked_draws(n_resamples, 0 if rng is None else rng, 19)
        return IntervalOptions(interval, level, Draws(max(draws.number, least), draws.seed, True))
    if interval != "calibrated":
        return IntervalOptions(interval, level)
    return IntervalOptions(
        interval, level, checked_draws(n_resamples, rng, round(4 / (1 - level)) - 1)
    )


def is_modified_wilson(interval: str) -> bool:
    """Return whether `interval=` asks for the modified Wilson interval, and not the plain one."""
    return choose("interval", interval, {"auto": True, "wilson": False})
