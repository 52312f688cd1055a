"""One fitted model."""

from __future__ import annotations

import html
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import pandas as pd
import xarray as xr

from ... import _limits, _tidy
from ..._display import frame_html, frame_text, without_math
from ..._intake.table import Table
from ..._stats.models.catalogue import MODELS
from ..._stats.models.forms import Form
from ..._stats.models.inference import Cells, Fits
from ..._stats.numerics.draws import Draws
from ..._stats.numerics.mirror_sets import coordinates
from ..._stats.numerics.tails import z_test
from ..._stats.sampling.samples import Sample
from ..checks import checked_level
from ..finishing import blanked, wald_limits
from .results import Fitted, Setup, find_model, run, set_up, summary_frame


def _cells(forms: dict[str, Form], sample: Sample) -> Cells:
    return Fits(sample, forms).cells(*forms)


class ModelFit:
    """A model fitted by maximum likelihood, as `fit` returns it.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> fit = ct.datasets.load("vision").ctab.fit("CS")
    >>> fit.params[["term", "estimate", "std_error"]].round(3)
           term  estimate  std_error
    0  log_odds     0.148      0.043
    """

    __module__ = "ctab_accessor"

    def __init__(self, setup: Setup, fitted: Fitted, level: float) -> None:
        (self._name,) = setup.forms
        self._setup, self._parameters, self._level = setup, fitted.parameters, level
        self._summary = summary_frame(setup, [self._name], fitted.goodness)

    @property
    def summary(self) -> pd.DataFrame:
        """The goodness of fit: a row for each group."""
        return self._summary

    @cached_property
    def params(self) -> pd.DataFrame:
        """The parameters: a row for each group and term. A model of constraints alone has none."""
        table, layout, *_ = self._setup
        texts = table.scale.texts
        terms = [
            template.format(
                variable=table.variables[v], category=texts[c], reference=texts[layout.reference]
            )
            for template, v, c in MODELS[self._name].terms(layout)
        ]
        statistic, p_value = z_test(*self._parameters, table.sample.design_dof)
        values = (
            self._parameters._asdict()
            | wald_limits(table, *self._parameters, self._level)._asdict()
            | {"statistic": statistic, "p_value": p_value}
            | {"model": self._name, "term": _tidy.each(terms)}
        )
        return _tidy.frame(table.groups, len(terms), _tidy.PARAMETER, values)

    @cached_property
    def _by_cell(self) -> Cells:
        # As large as the input, so it is worked out only on request. Fitting again in the same
        # blocks gives the very same fit.
        table, layout, forms, *_ = self._setup
        _limits.check_batch(len(table.groups) * layout.r**layout.variables)
        columns = table.sample.map(partial(_cells, forms), self._setup.cost)
        return blanked(table, columns, keep=("observed",))

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Observed and expected counts and adjusted residuals: a row for each group and cell."""
        table, layout, *_ = self._setup
        codes = coordinates(layout.r, layout.variables)
        _limits.check_rows(len(table.groups) * codes.shape[1])
        labels = {
            v: _tidy.Labels(table.scale.labels, at)
            for v, at in zip(table.variables, codes, strict=True)
        }
        return _tidy.frame(
            table.groups, codes.shape[1], (*labels, *_tidy.CELL), labels | self._by_cell._asdict()
        )

    @cached_property
    def fitted(self) -> xr.DataArray:
        """The expected counts, labelled like the table."""
        return self._setup.table.to_array(self._by_cell.expected.copy(), "expected")

    def _sections(self) -> tuple[str, list[pd.DataFrame]]:
        table = self._setup.table
        title = (
            f"{self._name} ({MODELS[self._name].long_name.replace('_', ' ')}) for "
            f"{', '.join(table.variables)}"
        )
        if self._setup.order:
            title += f"; order: {self._setup.order}"
        if self._setup.draws:
            title += "; simulated p-value"
        frames = [
            self.summary.drop(columns=["model", "variables", "order", "simulated"]),
            self.params.drop(columns="model"),
        ]
        return title, [frame for frame in frames if len(frame)]

    def __repr__(self) -> str:
        title, frames = self._sections()
        return "\n\n".join([f"ModelFit: {title}", *map(frame_text, frames)])

    def _repr_html_(self) -> str:
        title, frames = self._sections()
        tables = "".join(frame_html(frame, rows=30) for frame in frames)
        return without_math(f"<p><b>ModelFit</b>: {html.escape(title)}</p>{tables}")


def fit(
    table: Table,
    name: str,
    scores: Any = None,
    confidence_level: float = 0.95,
    draws: Draws | None = None,
) -> ModelFit:
    """Fit one model in every group."""
    model, level = find_model(name), checked_level(confidence_level)
    table = replace(table, sample=table.sample.frozen())
    setup = set_up(
        table, f"fit({model.name!r})", [model], scores, draws, reference=model.has_reference
    )
    return ModelFit(setup, run(setup, [model.name], [model.name]), level)
