"""The ways in from respondent rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, Literal

import pandas as pd
import xarray as xr

from .._analysis.tables import tabulate_rows
from .._intake.rows.design import DesignOptions
from .._intake.rows.long_data import Layout
from .._intake.rows.survey import SurveyRows
from .._intake.scale.category_options import Choices
from .base import Categories, Names, documented
from .survey import Survey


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
    data : pandas.DataFrame or dask.dataframe.DataFrame
        The rows. A Dask DataFrame is counted one partition at a time.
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
    return tabulate_rows(
        data, items, by, counts, Choices.of(categories, missing), Layout(id, wave, waves)
    )


class Rows(ABC):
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
        replicate_method: str | None = None,
        replicate_scale: float | Iterable[float] | None = None,
        fay_rho: float | None = None,
        mse: bool = False,
        design_dof: float | None = None,
    ) -> Survey:
        """Analyse respondent rows, with their weights and design if they have any.

        Pass the whole sample, and get subgroups through `by`. Rows with a missing answer are left
        out of the estimates and stay in the design.

        Parameters
        ----------
        $rows
        weights : column name, optional
            Sampling weights. Their scale does not matter.
        strata, psu : column name or list, optional
            The strata, and the primary sampling units within them. A list has one for each stage.
        fpc : column name or list, optional
            For the finite population correction: the stratum's number of PSUs in the population,
            or its sampling fraction if no value is above 1. Without `weights`, it gives the weights
            too.
        single_psu : {"error", "certainty", "remove", "adjust", "average"}, default "error"
            What a stratum with one PSU adds to the variance: nothing ("certainty" or "remove"),
            its distance from the grand mean ("adjust"), or the mean of the others ("average").
        replicate_weights : list of column names, optional
            Full replicate weights, in place of `strata`, `psu` and `fpc`.
        replicate_method : {"jackknife", "brr", "fay", "bootstrap", "successive_difference"}
            How they were made. For R replicates the variance factors are (R − 1)/R, 1/R,
            1/(R(1 − ρ)²), 1/(R − 1) and 4/R.
        replicate_scale : float or list of float, optional
            Factors to use instead: 1 for a paired jackknife, or (n_h − 1)/n_h for each replicate
            of a stratified one.
        fay_rho : float, optional
            Fay's ρ.
        mse : bool, default False
            Centre the replicates on the full-sample estimate, and not on their mean.
        design_dof : float, optional
            The design's degrees of freedom. By default, PSUs minus strata, or the rank of the
            replicate weights minus 1, among those with members of each group.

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
        options = DesignOptions(
            weights=weights,
            strata=strata,
            psu=psu,
            fpc=fpc,
            single_psu=single_psu,
            replicate_weights=replicate_weights,
            replicate_method=replicate_method,
            replicate_scale=replicate_scale,
            fay_rho=fay_rho,
            mse=mse,
            design_dof=design_dof,
        )
        choices = Choices.of(categories, missing)
        return Survey(
            SurveyRows(data, items, by, counts, choices, Layout(id, wave, waves), options)
        )
