"""One fitted model."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits, _tidy
from ..._data.source import Source
from ..._data.table import Table
from ..._diagnostics import Cause, withheld
from ..._display import frame_html, frame_text, without_math
from ..._errors import TableError, listing
from ..._inference.families import Families
from ..._inference.limits import Inference, WaldLimits
from ..._inference.resampling import Draws
from ..._models.forms import ModelForm
from ..._models.inference import Cells, Fits, Parameters
from ..._numerics.arrays import Floats, Indices, ratio
from ..._numerics.mirror_sets import coordinates
from ..._options import checked_level
from ..._statistic import View
from ..._variance.estimates import Estimates
from ..._variance.sample import Sample
from ..catalogue import estimator
from ..common import map_groups, masked
from ..result import Result
from .own import UserModel
from .results import FitSetup, Fitted, find_model, run, set_up, summary_frame


class FitDisplay(NamedTuple):
    """What a `ModelFit` needs to show a fit, apart from its test."""

    title: str
    terms: Sequence[str]
    table: Table
    """The table that the cells belong to."""
    cells: Callable[[], Cells]
    """Computes the fitted cells, which are as large as the input, when they are asked for."""


def _block_cells(forms: dict[str, ModelForm], sample: Sample) -> Cells:
    return Fits(sample, forms).cells(*forms)


def _cells(setup: FitSetup) -> Cells:
    """Fit again for the cells. The same blocks of groups give exactly the same fit."""
    table = setup.table
    layout = setup.layout
    forms = setup.forms
    _limits.check_batch(len(table.groups) * layout.r**layout.variables)
    return map_groups(table, "Fitting", partial(_block_cells, forms), setup.cost)


def parameter_result(
    setup: FitSetup, parameters: Parameters, terms: Sequence[str], level: float
) -> Result:
    """Return a model's parameters. They have their own errors, and the design's correlations."""
    table = setup.table
    ((name, form),) = setup.forms.items()
    value, std_error = parameters

    def covariance(blocks: Indices) -> Floats:
        influence = form.influence(Fits(table.sample, setup.forms).solutions[name].fitted)
        cells = table.sample.proportions(View.CELLS)
        linear = cells.linearized(value, cells.positions, np.nan_to_num(influence))
        return linear.mapped(value, ratio(std_error, linear.std_error)).within(blocks)

    dof = np.broadcast_to(table.sample.domains.dof[:, None], value.shape)
    is_independent = table.sample.variance.is_multinomial
    estimates = Estimates(value, std_error**2, dof, None if is_independent else covariance)
    limits = WaldLimits.of(estimates)
    return Result(
        scope=table.scope,
        inference=Inference(estimates, limits, {}),
        level=level,
        labels={"measure": name, "order": setup.order, "term": _tidy.each(terms)},
        columns=_tidy.PARAMETER,
        families=Families.one(len(terms)),
        values={"model": name},
        tests=lambda: limits.test()._asdict(),
        null=0.0,
    )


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

    def __init__(self, setup: FitSetup, fitted: Fitted, level: float, shown: FitDisplay) -> None:
        (self._name,) = setup.forms
        self._setup = setup
        self._parameters = fitted.parameters
        self._level = level
        self._shown = shown
        self._summary = summary_frame(setup, [self._name], fitted.goodness)

    @property
    def summary(self) -> pd.DataFrame:
        """The goodness of fit: a row for each group."""
        return self._summary

    @cached_property
    def params(self) -> pd.DataFrame:
        """The parameters: a row for each group and term. A model of constraints alone has none."""
        return parameter_result(
            self._setup, self._parameters, self._shown.terms, self._level
        ).frame()

    @cached_property
    def _by_cell(self) -> Cells:
        return masked(self._shown.table, self._shown.cells(), keep=("observed",))

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Observed and expected counts and adjusted residuals: a row for each group and cell."""
        table = self._shown.table
        layout = self._setup.layout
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
        return self._shown.table.to_array(self._by_cell.expected.copy(), "expected")

    def _sections(self) -> tuple[str, list[pd.DataFrame]]:
        variables = ", ".join(self._setup.table.variables)
        title = f"{self._name} ({self._shown.title}) for {variables}"
        if self._setup.order:
            title += f"; order: {self._setup.order}"
        if self._summary["simulated"].any():
            title += "; simulated p-value"
        frames = [
            self.summary.drop(columns=["model", "variables", "order", "simulated"]),
            self.params.drop(columns=["model", "interval"]),
        ]
        return title, [frame for frame in frames if len(frame)]

    def __repr__(self) -> str:
        title, frames = self._sections()
        return "\n\n".join([f"ModelFit: {title}", *map(frame_text, frames)])

    def _repr_html_(self) -> str:
        title, frames = self._sections()
        tables = "".join(frame_html(frame, rows=30) for frame in frames)
        return without_math(f"<p><b>ModelFit</b>: {html.escape(title)}</p>{tables}")


def _warn_of_unidentified_terms(setup: FitSetup, fitted: Fitted, terms: Sequence[str]) -> None:
    """Warn of the terms that a table without empty cells would identify, and this one does not."""
    table = setup.table
    layout = setup.layout
    forms = setup.forms
    lacking = np.isnan(fitted.parameters.estimate) & fitted.goodness.converged
    if lacking.any():
        (form,) = forms.values()
        full = form.solve(np.ones((1, layout.r**layout.variables))).estimates
        lacking &= ~np.isnan(full) & ~table.empty[:, None]
        named = listing(term for term, flags in zip(terms, lacking.T, strict=True) if flags.any())
        why = "the cells that would inform it are empty."
        table.groups.warn(lacking, f"The term {named} cannot be estimated", why)


def set_up_fit(
    table: Table, name: str | UserModel, scores: Any, draws: Draws | None = None
) -> tuple[FitSetup, list[str]]:
    """Prepare one model, and name its parameters."""
    model = find_model(name, table, scores)
    texts = table.scale.texts
    setup = set_up(
        table, f"fit({model.name!r})", [model], scores, draws, reference=model.has_reference
    )
    terms = [
        template.format(
            variable=table.variables[v], category=texts[c], reference=texts[setup.layout.reference]
        )
        for template, v, c in model.terms(setup.layout)
    ]
    return setup, terms


def fit(
    table: Table,
    name: str | UserModel,
    scores: Any = None,
    confidence_level: float = 0.95,
    draws: Draws | None = None,
) -> ModelFit:
    """Fit one model in every group."""
    model = find_model(name, table, scores)
    level = checked_level(confidence_level)
    table = replace(table, sample=replace(table.sample, storage=table.sample.storage.copy()))
    setup, terms = set_up_fit(table, name, scores, draws)
    fitted = run(setup, [model.name], [model.name])
    if isinstance(name, UserModel):
        _warn_of_unidentified_terms(setup, fitted, terms)
    shown = FitDisplay(model.long_name.replace("_", " "), terms, table, partial(_cells, setup))
    return ModelFit(setup, fitted, level, shown)


@estimator("fit", has_wald=False, takes_stacked_pairs=False, can_be_simulated=False)
def parameters(
    source: Source, model: Any, confidence_level: float = 0.95, scores: Any = None
) -> Result:
    """Fit one model, and return its parameters alone."""
    level = checked_level(confidence_level)
    table = source.table()
    setup, terms = set_up_fit(table, model, scores)
    (name,) = setup.forms
    if not terms:
        raise TableError(
            f"The model {name} has no parameters to compare or to plot. Use QS, CS, ML or the like."
        )
    with withheld(Cause.SPARSE_TEST):
        fitted = run(setup, [name], [name]).parameters
    is_lacking = np.isnan(fitted.estimate) & ~table.empty[:, None]
    table.groups.warn(
        is_lacking,
        "A parameter is NaN",
        "the table is too sparse for it.",
        "Merge rare categories.",
    )
    return parameter_result(setup, fitted, terms, level)
