"""`compare`: estimate anything, and take its differences between groups or pairs of variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._data.source import Source, TableSource
from .._errors import TableError
from .._options import checked_level
from .catalogue import SIMULATION_OPTIONS, TEST_OPTIONS, estimator, refuse_options, resolved
from .differences import differences
from .pairwise import chosen_pairs
from .result import Result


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
    """Estimate what a name stands for, and compare it between groups or between pairs."""
    level = checked_level(confidence_level)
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
    return differences(
        result, level, reference, of_pairs=of_pairs, is_corrected=interval == "jackknife"
    )
