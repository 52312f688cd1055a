"""Size limits. Each is checked before the array that it guards is allocated."""

from __future__ import annotations

import math

from ._errors import TableError

MAX_CATEGORIES = 1_000
MAX_TABLE_CELLS = 10_000_000
MAX_BATCH_CELLS = 200_000_000
MAX_MODEL_SIZE = 25_000_000
MAX_MODEL_TERMS = 2_000
MAX_COVARIANCE_SIDE = 4_096
MAX_INCOMPLETE_CELLS = 4_096
MAX_SIMULATED_CELLS = 20_000
MAX_RESULT_ROWS = 20_000_000
MAX_CROSSTAB_BYTES = 50_000_000
MAX_RESPONSE_BYTES = 4_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 20_000_000


def check(size: int, limit: int, what: str, fix: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        shown = f"{size:,}" if size < 10**15 else f"about 10^{int(math.log10(size))}"
        raise TableError(f"{what}: {shown}, and the limit is {limit:,}. {fix}")


def check_categories(count: int, name: str) -> None:
    """Refuse a variable with too many categories."""
    check(
        count,
        MAX_CATEGORIES,
        f"Too many categories in {name}",
        "IDs and measurements are not categories: bin them first. For a grouping variable pass "
        "by=, and for respondent rows use .ctab.survey([...]).",
    )


def check_labels(count: int, name: str) -> None:
    """Refuse an axis that is clearly too long. Totals and missing codes may be among its labels."""
    if count > MAX_CATEGORIES + 16:
        check_categories(count, repr(name))


def check_batch(cells: int) -> None:
    """Refuse a batch of tables that would not fit in memory."""
    check(
        cells,
        MAX_BATCH_CELLS,
        "Too many cells over all groups",
        "Use fewer groups: a column of IDs is not a grouping. Counts can also be given as a "
        "DataArray that is chunked along its groups.",
    )


def check_table(cells: int) -> None:
    """Refuse to build one dense table that is too large."""
    check(
        cells,
        MAX_TABLE_CELLS,
        "Too many cells in the full table",
        "Use fewer variables. On .ctab.survey([...]), ms1_measure, ms2_measure and "
        "homogeneity_test work from the margins and need no full table.",
    )


def check_rows(rows: int) -> None:
    """Refuse a result frame that is too long."""
    check(rows, MAX_RESULT_ROWS, "Too many rows in the result", "Select fewer groups first.")
