"""Register ``.ctab``.

pandas 2 and xarray cache an accessor, so it holds nothing but the object. An error in `__init__`
would break `dir()` on unrelated frames, so everything is checked in the methods.
"""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING, Any, overload

import pandas as pd
import pandas_flavor
import xarray as xr

from .._data.counts.reader import CountSource
from .._data.rows.foreign import grouped_rows
from .._data.source import Request, Source
from .._errors import TableError
from .analyses import Analyses
from .base import Names
from .rows import RowMethods

if TYPE_CHECKING:
    from pandas.core.groupby import DataFrameGroupBy

_QUESTIONS = {
    "What is there to say?": "report table plot",
    "Which way did answers move?": "change margin_contrasts pair_contrasts transitions",
    "How is each variable answered?": "shares means",
    "Did anything change?": "symmetry_test homogeneity_test",
    "How far from symmetry?": "wald_symmetry power_symmetry ms2_measure",
    "How far apart are the margins?": (
        "collapsed_omega collapsed_submeasures cumulative_gamma ms1_measure"
    ),
    "Why?": "decompose_mh decompose_symmetry fit compare_models fit_layers",
    "Do groups or pairs differ?": "compare pairwise",
    "Did the treatment work?": "treatment_effect",
    "Do raters agree?": "agreement kappa category_agreement rater_agreement",
    "Is the classifier right?": "accuracy",
    "Where is the chain heading?": "mobility steady_state markov_test",
    "How large must a study be?": "sample_size",
    "What of my own statistic?": "estimate",
    "Are these respondents' rows?": "tabulate survey",
}


class _Accessor:
    def __repr__(self) -> str:
        """List the methods by question. It does not read the data, which may be no table."""
        lines = [".ctab answers these questions. help() on a method has its options."]
        for question, names in _QUESTIONS.items():
            if own := ", ".join(x for x in names.split() if hasattr(type(self), x)):
                start = f"  {question:<32}"
                lines.append(
                    fill(own, 88, initial_indent=start, subsequent_indent=" " * len(start))
                )
        return "\n".join(lines)


class TableAccessor(_Accessor, Analyses):
    """Analyses of a table whose variables share one set of categories."""

    def __init__(self, data: pd.DataFrame | pd.Series[Any] | xr.DataArray) -> None:
        self._data = data

    def _source(self, request: Request) -> Source:
        return CountSource(self._data, request)


class DataFrameAccessor(TableAccessor, RowMethods):
    """Analyses of a crosstab, and `tabulate` and `survey` for respondent rows."""

    _data: pd.DataFrame

    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        return self._data, by


class GroupByAccessor(_Accessor, RowMethods):
    """`tabulate` and `survey`, with the groupby's keys as `by`."""

    def __init__(self, grouped: Any) -> None:
        self._grouped = grouped

    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        return grouped_rows(self._grouped, by)


@overload
def accessor(obj: pd.DataFrame) -> DataFrameAccessor: ...
@overload
def accessor(obj: pd.Series[Any] | xr.DataArray) -> TableAccessor: ...
@overload
def accessor(obj: DataFrameGroupBy[Any, Any]) -> GroupByAccessor: ...
def accessor(obj: Any) -> Any:
    """Return ``obj.ctab`` with its static type, which type checkers and editors cannot infer.

    Parameters
    ----------
    obj : DataFrame, Series, DataArray or DataFrameGroupBy
        A table of counts, or respondents' rows.

    Returns
    -------
    accessor
        The same as ``obj.ctab``.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.accessor(ct.datasets.load("vision")).symmetry_test()["dof"].item()
    6
    """
    if not isinstance(found := getattr(obj, "ctab", None), _Accessor):
        raise TableError(
            "accessor takes a pandas DataFrame, Series or groupby, or an xarray DataArray: got "
            f"{type(obj).__name__}. Use ct.table for other counts, and ct.survey for other rows."
        )
    return found


pandas_flavor.register_dataframe_accessor("ctab")(DataFrameAccessor)
pandas_flavor.register_series_accessor("ctab")(TableAccessor)
pandas_flavor.register_dataframe_groupby_accessor("ctab")(GroupByAccessor)
xr.register_dataarray_accessor("ctab")(TableAccessor)  # type: ignore[no-untyped-call]
