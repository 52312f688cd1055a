"""Every analysis, and the methods that show a table as a whole."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeAlias

import xarray as xr

from .._analysis.tables import as_array
from .._data.source import Request
from .._report.report import Report
from .base import Categories, Names, Pairs, Scores, Size, Topic, analysis
from .pairwise import Methods, Pairwise
from .planning import Planning
from .plots import Plots

ReportKind: TypeAlias = Literal[
    "change", "trial", "agreement", "classifiers", "mobility", "battery"
]


class Analyses(Methods, Pairwise, Planning):
    """The methods of every ``.ctab`` accessor, and of a `Survey`."""

    @property
    def plot(self) -> Plots:
        """The plots, as in ``.ctab.plot.asymmetry()``. They need matplotlib."""
        return Plots(self)

    @analysis(Topic.OVERVIEW)
    def table(
        self,
        *,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
    ) -> xr.DataArray:
        """The table as it was understood: aligned, ordered, and without totals or missing answers.

        Parameters
        ----------
        $table

        Returns
        -------
        DataArray
            The counts, with the groups first. It can be saved to netCDF, and keeps its order. Under
            a survey design they are weighted counts scaled to n, which no longer carry the design.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> import pandas as pd
        >>> crosstab = pd.DataFrame({"yes": [9, 20], "no": [20, 1]}, index=["no", "yes"])
        >>> crosstab.ctab.table().to_pandas()
        column    no   yes
        row
        no      20.0   9.0
        yes      1.0  20.0
        """
        return as_array(self._read(dims, by, categories, missing, n))

    @analysis(Topic.OVERVIEW)
    def report(
        self,
        kind: ReportKind | None = None,
        *,
        arm: Hashable = None,
        control: Hashable = None,
        baseline: Hashable = None,
        covariates: Names = None,
        within: Names = None,
        truth: Hashable = None,
        category: Any = None,
        labels: Mapping[Any, str] | None = None,
        pairs: Pairs | None = None,
        ordered: bool | None = None,
        scores: Scores = None,
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
    ) -> Report:
        """Plain sentences on which way the answers moved, how far, where and why, with the frames.

        Parameters
        ----------
        kind : {"change", "trial", "agreement", "classifiers", "mobility", "battery"}, optional
            Whether the variables are waves in order, a trial's visits, raters, a truth and its
            predictions, origins and destinations, or items in no order. By default `arm`, `truth`
            or the variables' names decide, and the notes say if they leave a doubt.
        arm, control, baseline, covariates, within : optional
            Report on a randomised trial, as `treatment_effect` takes these.
        truth : str, optional
            Report on classifiers, with this variable as the truth.
        category : label, optional
            The answer whose share the text speaks of, or a diagnostic test's positive class. By
            default it speaks of the mean of a scale, and of two answers the one like "Yes". With
            `pairs`, a mapping can give one for each pair.
        labels : mapping, optional
            What the reader calls any variable, grouping, group or category. By default, the
            variable labels of the file that `read_responses` read.
        pairs : mapping, list of pairs or str, optional
            Report on these pairs of items, as `pairwise` takes them.
        ordered : bool, optional
            Whether the categories are a scale. By default they are if their type, their labels or
            `scores` say so. An order that only the table's layout gives is used with a caveat.
        $scores
        $table
        $level

        Returns
        -------
        Report
            It prints in a terminal or a notebook, holds its frames, and has `to_html`,
            `to_docx`, `to_excel`, `to_latex` and `to_markdown`.

        Notes
        -----
        The verdict, the confidence interval and the p-value of each claim come from one method,
        whose frame the report holds. `Report.methods` names those methods, with their assumptions
        and citations. Only a report with `arm` speaks of a cause, and it assumes that the arms were
        randomised.

        Examples
        --------
        >>> import ctab_accessor as ct
        >>> report = ct.datasets.load("vision").ctab.report()
        >>> report["decomposition"]["model"].tolist()
        ['MH', 'ML', 'CML', 'ME', 'MH|ML', 'MH|CML', 'MH|ME']
        """
        from .._report.build import build_report  # which keeps the package's import quick

        source = self._source(Request(dims, by, categories, missing, n, scores))
        design = {
            "arm": arm,
            "control": control,
            "baseline": baseline,
            "covariates": covariates,
            "within": within,
        }
        return build_report(
            source,
            kind,
            pairs,
            ordered,
            scores,
            confidence_level,
            labels,
            truth,
            category,
            **design,
        )
