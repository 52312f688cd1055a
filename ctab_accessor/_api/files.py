"""The ways in from files and bare arrays."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._data.counts.arrays import labelled_array
from .._io.opening import FileSource
from .base import documented


@documented
def read_crosstab(
    source: FileSource,
    *,
    sheet: str | int | None = None,
    cells: str | None = None,
    replace: Mapping[str, float] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
) -> pd.DataFrame:
    r"""Read a table of counts from text or a workbook, wherever it stands in the file.

    Text may be delimited, or as Stata, SAS, SPSS, R or pandas print it. What is not certain is a
    warning or an error that names the cell and the argument to pass.

    Parameters
    ----------
    source : path, open file or str
        A string of several lines is the text itself. A workbook needs the `files` extra.
    sheet : str or int, optional
        By default, the one sheet that has a table.
    cells : str, optional
        The range of the table with its labels, such as "B3:F8", if there are several.
    replace : mapping, optional
        The counts that cells such as "<5" stand for.
    $text

    Returns
    -------
    DataFrame
        As `pd.crosstab` would give it, in the file's order and without totals. Blank cells are
        zero, but stay NaN beside explicit zeros or if they make up the diagonal.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.read_crosstab("Table 1\n\nbefore;no;yes\nno;1.250;-\nyes;310;975\n", thousands=".")
              no  yes
    before
    no      1250    0
    yes      310  975
    """
    from .._io import crosstab

    return crosstab.read_crosstab(
        source, sheet, cells, sep, encoding, (decimal, thousands), replace
    )


@documented
def read_responses(
    source: FileSource,
    *,
    sheet: str | int | None = None,
    header: int | Sequence[int] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    catalog: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    r"""Read respondent rows from text, a workbook, SPSS, Stata, SAS, Parquet or JSON Lines.

    Value labels become ordered categoricals, and codes that are declared missing become NaN.
    Titles, footnotes, totals that add up and the extra header rows of Qualtrics and SurveyMonkey
    are left out. To leave out anything else, or to guess at a number, is a warning.

    Parameters
    ----------
    source : path, open file or str
        A string of several lines is the text itself. Binary formats need the `files` extra.
    sheet : str or int, optional
        By default, the one sheet that is far larger than the others.
    header : int or list of int, optional
        The rows that name the columns, counted from 0. By default they are found.
    $text
    catalog : path, optional
        SAS's format catalogue, which holds the value labels. By default, the sas7bcat file
        beside the data that has its name, or else formats.sas7bcat.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> ct.read_responses("before ; after;weight\nNone;Mild;1,5\nMild;Mild;0,75\n")
      before after  weight
    0   None  Mild    1.50
    1   Mild  Mild    0.75
    """
    from .._io import responses

    return responses.read_responses(
        source, sheet, header, sep, encoding, (decimal, thousands), catalog
    )


def table(
    array: ArrayLike,
    *,
    categories: Iterable[Hashable] | None = None,
    dims: Iterable[Hashable] | None = None,
) -> xr.DataArray:
    """Label a NumPy array or a nested list of counts.

    Parameters
    ----------
    array : array or nested list
        The counts, with an axis for each variable. Leading axes of another length are groups.
    categories : list, optional
        The categories, in order. By default 1, ..., r.
    dims : list of str, optional
        The name of each axis. By default "row" and "column", or "x1", "x2" and so on.

    Returns
    -------
    DataArray
        A copy of the counts, which has every analysis as `.ctab`.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> table = ct.table([[30, 11], [3, 20]], categories=["no", "yes"], dims=["before", "after"])
    >>> table.ctab.change("net_shift")["estimate"].item()
    0.125
    """
    return labelled_array(array, categories, dims)
