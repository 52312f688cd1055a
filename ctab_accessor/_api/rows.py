"""The ways in from respondent rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Literal, TypeAlias

import pandas as pd
import xarray as xr

from .._analysis.tables import tabulate_rows
from .._data.rows.columns import column_names
from .._data.rows.design import DesignOptions
from .._data.rows.foreign import names_of
from .._data.rows.frames import SurveyColumns
from .._data.rows.long_data import LongLayout
from .._data.survey import SurveyData
from .._labels.options import CategoryOptions, check_missing
from .base import Categories, Names, documented
from .survey import Survey

ReplicateMethod: TypeAlias = Literal[
    "jackknife", "brr", "fay", "bootstrap", "successive_difference"
]


def _columns(
    data: Any, items: Names, by: Names, counts: Hashable, layout: LongLayout, design: DesignOptions
) -> SurveyColumns:
    known = names_of(data)
    return SurveyColumns(
        column_names(known, items), column_names(known, by), counts, layout, design
    )


@documented
def tabulate(
    data: Any,
    items: Names,
    by: Names = None,
    counts: Hashable = None,
    categories: Categories = None,
    missing: Names = None,
    *,
    id: Hashable = None,
    wave: Hashable = None,
    waves: Categories = None,
) -> xr.DataArray:
    """Count respondent rows into a labelled table.

    Parameters
    ----------
    $data
    $rows

    Returns
    -------
    DataArray
        The counts, with a dimension for each grouping column and then for each item.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> long = pd.DataFrame({"who": [7, 7, 8, 8], "year": [1, 2, 1, 2], "vote": list("abbb")})
    >>> ct.tabulate(long, "vote", id="who", wave="year").to_pandas()
    2  a  b
    1
    a  0  1
    b  0  1
    """
    names = _columns(data, items, by, counts, LongLayout(id, wave, waves), DesignOptions())
    check_missing(missing, names.items)
    return tabulate_rows(data, names, CategoryOptions.of(categories, missing))


@documented
def survey(
    data: Any,
    items: Names,
    by: Names = None,
    counts: Hashable = None,
    weights: Hashable = None,
    strata: Names = None,
    psu: Names = None,
    *,
    categories: Categories = None,
    missing: Names = None,
    id: Hashable = None,
    wave: Hashable = None,
    waves: Categories = None,
    fpc: Names = None,
    single_psu: Literal["error", "certainty", "remove", "adjust", "average"] = "error",
    replicate_weights: Iterable[Hashable] | None = None,
    replicate_method: ReplicateMethod | None = None,
    replicate_scale: float | Iterable[float] | None = None,
    fay_rho: float | None = None,
    mse: bool = False,
    design_dof: float | None = None,
    incomplete: Literal["drop", "available", "mar"] = "drop",
) -> Survey:
    """Analyse respondent rows, with their weights and design if they have any.

    Pass the whole sample, and get subgroups through `by`. By default, rows with a missing
    answer are left out of the estimates and stay in the design.

    Parameters
    ----------
    $data
    $rows
    $design
    $incomplete

    Returns
    -------
    Survey
        It has every analysis method.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 1], "w": [1.0, 3.0, 2.0, 1.0]})
    >>> survey = ct.survey(rows, ["a", "b"], weights="w")
    >>> survey.power_symmetry(lam=1, interval=None)["estimate"].item()
    0.25
    """
    options = DesignOptions(
        weights=weights,
        strata=strata,
        psu=psu,
        fpc=fpc,
        single_psu=single_psu,
        replicate_weights=list(replicate_weights)
        if isinstance(replicate_weights, Iterator)
        else replicate_weights,
        replicate_method=replicate_method,
        replicate_scale=replicate_scale,
        fay_rho=fay_rho,
        mse=mse,
        design_dof=design_dof,
    )
    names = _columns(data, items, by, counts, LongLayout(id, wave, waves), options)
    check_missing(missing, names.items)
    return Survey(SurveyData(data, names, CategoryOptions.of(categories, missing), incomplete))


class RowMethods(ABC):
    """The methods of a DataFrame of respondent rows, or of its groupby."""

    @abstractmethod
    def _rows(self, by: Names) -> tuple[pd.DataFrame, Names]:
        """The rows, and their grouping columns."""

    @documented
    def tabulate(
        self,
        items: Names,
        by: Names = None,
        counts: Hashable = None,
        categories: Categories = None,
        missing: Names = None,
        *,
        id: Hashable = None,
        wave: Hashable = None,
        waves: Categories = None,
    ) -> xr.DataArray:
        """Count respondent rows into a labelled table.

        Parameters
        ----------
        $rows

        Returns
        -------
        DataArray
            The counts, with a dimension for each grouping column and then for each item.

        See Also
        --------
        survey : For weights and designs, and for more items than a full table can hold.

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"before": [1, 1, 2, 9], "after": [1, 2, 2, 1]})
        >>> rows.ctab.tabulate(["before", "after"], missing=9).to_pandas()
        after   1  2
        before
        1       1  1
        2       0  1
        """
        data, by = self._rows(by)
        return tabulate(data, items, by, counts, categories, missing, id=id, wave=wave, waves=waves)

    @documented
    def survey(
        self,
        items: Names,
        by: Names = None,
        counts: Hashable = None,
        weights: Hashable = None,
        strata: Names = None,
        psu: Names = None,
        *,
        categories: Categories = None,
        missing: Names = None,
        id: Hashable = None,
        wave: Hashable = None,
        waves: Categories = None,
        fpc: Names = None,
        single_psu: Literal["error", "certainty", "remove", "adjust", "average"] = "error",
        replicate_weights: Iterable[Hashable] | None = None,
        replicate_method: ReplicateMethod | None = None,
        replicate_scale: float | Iterable[float] | None = None,
        fay_rho: float | None = None,
        mse: bool = False,
        design_dof: float | None = None,
        incomplete: Literal["drop", "available", "mar"] = "drop",
    ) -> Survey:
        """Analyse respondent rows, with their weights and design if they have any.

        Pass the whole sample, and get subgroups through `by`. By default, rows with a missing
        answer are left out of the estimates and stay in the design.

        Parameters
        ----------
        $rows
        $design
        $incomplete

        Returns
        -------
        Survey
            It has every analysis method.

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 1], "w": [1.0, 3.0, 2.0, 1.0]})
        >>> survey = rows.ctab.survey(["a", "b"], weights="w")
        >>> survey.power_symmetry(lam=1, interval=None)["estimate"].item()
        0.25
        """
        data, by = self._rows(by)
        return survey(
            data,
            items,
            by,
            counts,
            weights,
            strata,
            psu,
            categories=categories,
            missing=missing,
            id=id,
            wave=wave,
            waves=waves,
            fpc=fpc,
            single_psu=single_psu,
            replicate_weights=list(replicate_weights)
            if isinstance(replicate_weights, Iterator)
            else replicate_weights,
            replicate_method=replicate_method,
            replicate_scale=replicate_scale,
            fay_rho=fay_rho,
            mse=mse,
            design_dof=design_dof,
            incomplete=incomplete,
        )
