"""`compare`: estimate anything, and take its differences between groups or pairs of variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._data.source import Source, TableSource
from .._errors import TableError
from .._options import checked_level
from .catalogue import SIMULATION_OPTIONS, TEST_OPTIONS, estimator, refuse_options, resolved
from .differences import differences, joint_test
from .pairwise import chosen_pairs
from .result import Result


def _estimated(
    source: Source,
    measure: Any,
    level: float,
    interval: str | None,
    pairs: Any,
    options: Mapping[str, Any],
) -> tuple[Result, dict[str, bool]]:
    """Estimate what a name stands for, and say how its estimates are to be compared."""
    if interval not in (None, "auto", "wald", "jackknife", "adjusted"):
        raise TableError(
            f"compare takes interval='auto', 'adjusted', 'jackknife' or 'wald': got {interval!r}."
        )
    refuse_options(options, (*TEST_OPTIONS, *SIMULATION_OPTIONS), "compare")
    analysis, options = resolved(measure, options)
    source = source.for_contrasts() if pairs is None else source
    if pairs is not None:
        if "arm" in options or analysis.name == "attrition":
            raise TableError(
                f"compare sets {analysis.name} against other groups, and not other pairs. Drop "
                "pairs=."
            )
        chosen = chosen_pairs(pairs, source.variables)
        source = TableSource(source.joint_pairs(chosen, own_scales=isinstance(pairs, Mapping)))
    if interval in (None, "auto"):
        interval = analysis.unbiased_interval
    result = analysis.with_interval(source, interval, confidence_level=level, **options)
    of_pairs = pairs is not None or result.compares_pairs
    return result, {"of_pairs": of_pairs, "is_corrected": interval == "jackknife"}


@estimator("compare", can_be_simulated=False)
def compare(
    source: Source,
    measure: Any,
    confidence_level: float = 0.95,
    interval: str | None = "auto",
    reference: Any = None,
    pairs: Any = None,
    **options: Any,
) -> Result:
    """Compare something between every two groups, or between every two pairs."""
    level = checked_level(confidence_level)
    result, how = _estimated(source, measure, level, interval, pairs, options)
    return differences(result, level, reference, **how)


def equality_test(
    source: Source, measure: Any, interval: str | None = "auto", pairs: Any = None, **options: Any
) -> pd.DataFrame:
    """Test that something is the same in all groups, or in all pairs."""
    refuse_options(options, ("reference", "p_adjust", "confidence_level"), "equality_test")
    result, how = _estimated(source, measure, 0.95, interval, pairs, options)
    return joint_test(result, **how)
