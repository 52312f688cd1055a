"""The Methods paragraph, which names only the methods behind what the report shows."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence

from .._data.table import Table
from .frames import Quote

_PSEUDO_COUNTS = "Where counts are small, intervals add pseudo-counts (Agresti and Min, 2005)."
_WILSON = "Proportions have Wilson's (1927) interval."
_OF_INTERVALS = {
    "adjusted": _PSEUDO_COUNTS,
    "logit": _PSEUDO_COUNTS,
    "fisher_z": _PSEUDO_COUNTS,
    "exact": "Where fewer than ten people changed, the test and the interval are exact.",
    "wilson": _WILSON,
    "modified_wilson": _WILSON,
    "t": "Effects use Student's t, on Satterthwaite's degrees of freedom.",
    "jackknife": "With few clusters, the intervals come from the jackknife.",
    "mover": "Differences combine the intervals of their two sides (Zou and Donner, 2008).",
}


def of_data(table: Table) -> Iterator[str]:
    """Describe the treatment of missing answers, and the source of the standard errors."""
    sample = table.as_given.sample
    if table.observed is not None:
        yield (
            "Missing answers were replaced by their conditional means, from a regression of each "
            "wave on the earlier ones, assuming that they are missing at random. The jackknife "
            "allows for that (Wolbers and others, 2022)."
        )
    elif table.has_gaps and not table.why_unpaired:
        yield (
            "Every available answer was used, assuming that the others are missing completely at "
            "random."
        )
    if sample.variance.is_estimated:
        yield (
            "The joint table was estimated by maximum likelihood, assuming that answers are "
            "missing at random (Little and Rubin, 2019)."
        )
    if sample.has_design:
        yield f"Standard errors are design-based (Lumley, 2010): {sample.variance.description}."
    elif table.observed is None and table.is_sized:
        yield "Standard errors come from the delta method, for independent observations."


def of_inference(quotes: Sequence[Quote], level: float) -> Iterator[str]:
    """Describe the intervals and the tests of the rows that were quoted."""
    used = {row.get("interval") for row, _ in quotes}
    yield from dict.fromkeys(text for name, text in _OF_INTERVALS.items() if name in used)
    if any(not math.isnan(row.get("conf_low", math.nan)) for row, _ in quotes):
        yield f"Confidence intervals (CI) are at {100 * level:g}%."
    tests = {test for row, test in quotes if test and not math.isnan(row[test])}
    if tests:
        holm = ", and adjusted p-values follow Holm (1979)" if "p_adjusted" in tests else ""
        yield f"Tests are two-sided, at the {100 * (1 - level):.4g}% level{holm}."


def of_software() -> str:
    """Name the release."""
    return f"The analysis used ctab-accessor {sys.modules['ctab_accessor'].__version__}."
