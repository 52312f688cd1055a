"""The analyses that estimate something, by name.

`compare`, `pairwise`, `sample_size` and the forest plot find them here, and take any of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from .._data.source import Source
from .._errors import TableError, check_call, choose, listing
from .._measures.declaration import MEASURES, Measure
from .measures import measure_result
from .models.own import UserModel
from .models.results import is_model
from .result import Result

_Function = TypeVar("_Function", bound=Callable[..., Result])

TEST_OPTIONS = ("simulate", "exact")
"""The options that bear on an analysis' own test alone."""
SIMULATION_OPTIONS = ("n_resamples", "rng")


@dataclass(frozen=True)
class Estimator:
    """The declaration of an analysis that returns a `Result`."""

    name: str
    function: Callable[..., Result]
    """Takes a `Source`, and the options of the public method but for `p_adjust`."""
    kinds: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The other names that it goes by, and the options that each stands for."""
    has_wald: bool = True
    """Whether it takes `interval="wald"`."""
    unbiased_interval: str = "auto"
    """The interval under which its estimates can be compared: for a departure, the jackknife's."""
    takes_stacked_pairs: bool = True
    """Whether it can take many pairs of variables as one batch of square tables."""
    can_be_simulated: bool = True
    """Whether it is quick enough to run on thousands of simulated tables of counts."""

    def __call__(self, source: Source, /, **options: Any) -> Result:
        """Run the analysis."""
        check_call(self.function, self.name, source, **options)
        return self.function(source, **options)

    def with_interval(self, source: Source, interval: str | None, **options: Any) -> Result:
        """Run it for a caller who offers "auto" and "wald" for every analysis."""
        if interval == "wald" and not self.has_wald:
            return self(source, **options).with_wald_limits()
        if interval != "auto":
            options["interval"] = interval
        return self(source, **options)


_ESTIMATORS: dict[str, Estimator] = {}


def estimator(name: str, **declared: Any) -> Callable[[_Function], _Function]:
    """Declare a function as the analysis of this name. Measures have their own declaration."""

    def declare(function: _Function) -> _Function:
        _ESTIMATORS[name] = Estimator(name, function, **declared)
        return function

    return declare


def _of_measure(measure: Measure) -> Estimator:
    return Estimator(
        measure.name,
        partial(measure_result, measure),
        measure.kinds,
        unbiased_interval="jackknife" if measure.is_departure else "auto",
        can_be_simulated=measure.is_vectorised,
    )


def estimators() -> dict[str, Estimator]:
    """Return every analysis that estimates something."""
    return {name: _of_measure(measure) for name, measure in MEASURES.items()} | _ESTIMATORS


def _implied(
    name: Any, options: Mapping[str, Any], others: Iterable[str], argument: str
) -> tuple[Estimator, Mapping[str, Any]]:
    """Return the analysis that a name stands for, and the options that the name implies."""
    known = estimators()
    if isinstance(name, Measure):
        return _of_measure(name), {}
    if isinstance(name, UserModel) or is_model(name):
        return known["fit"], {"model": name}
    if callable(name):
        return known["estimate"], {"func": name}
    # "log_odds_ratio" is a kind of change, and with arm= a kind of treatment effect.
    by_priority = sorted(
        known.values(), key=lambda x: (x.name == "treatment_effect") == ("arm" in options)
    )
    choices = {kind: (x, implied) for x in by_priority for kind, implied in x.kinds.items()}
    choices |= {x.name: (x, {}) for x in known.values()}
    return choose(argument, name, choices, others)


def resolved(
    name: Any, options: Mapping[str, Any], others: Iterable[str] = (), argument: str = "measure"
) -> tuple[Estimator, dict[str, Any]]:
    """Return the analysis behind the name of a method, a kind or a model, and all its options.

    For the message on an unknown name, `others` are further names that the caller's `argument`
    takes.
    """
    analysis, implied = _implied(name, options, others, argument)
    for key, value in implied.items():
        given = options.get(key)
        if given is not None and not (isinstance(given, str) and given == value):
            raise TableError(
                f"{name!r} sets {key}= already. Drop {key}=, or name {analysis.name!r}."
            )
    return analysis, {**options, **implied}


def refuse_options(options: Mapping[str, Any], unused: Iterable[str], caller: str) -> None:
    """Refuse the options of an analysis that would have no effect on what the caller returns."""
    if given := [name for name in unused if name in options]:
        raise TableError(f"{listing(given)} does not apply to {caller}. Drop it.")


def grouped_by_arm(source: Source, options: Mapping[str, Any]) -> Source:
    """Return the data with a trial's arms as a grouping, so that they are no variable."""
    return source.grouped_by(options["arm"]) if "arm" in options else source
