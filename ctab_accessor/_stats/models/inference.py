"""From a fit to its test, its parameters' standard errors and its residuals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Indices, Mask, flat, ratio
from ..numerics.mirror_sets import coordinates
from ..numerics.tails import chi2_tail, f_tail
from ..numerics.views import View
from ..sampling.samples import Sample
from .forms import Form, Solution
from .interior import half_deviance


class Goodness(NamedTuple):
    """The test of a model in each group."""

    statistic: Floats
    pearson: Floats
    dof: Indices
    p_value: Floats
    converged: Mask


class Parameters(NamedTuple):
    """A model's parameters: (groups, terms)."""

    estimate: Floats
    std_error: Floats


class Cells(NamedTuple):
    """A fit, cell by cell: (groups, cells)."""

    observed: Floats
    expected: Floats
    residual: Floats


def _standardised(covariance: Floats, point: Floats, n: Floats) -> Floats:
    """The design's covariance of the counts, over the Poisson variances at a table."""
    root = ratio(n[:, None], np.sqrt(point))
    return np.asarray(root[:, :, None] * covariance * root[:, None])


def _without_noise(statistic: Floats, n: Floats) -> Floats:
    """A statistic within the solvers' accuracy of zero is zero."""
    noise = 1e-11 * n
    return np.where((-noise < statistic) & (statistic < np.minimum(noise, 1e-5)), 0.0, statistic)


class Fits:
    """Models fitted to one batch of tables."""

    def __init__(self, sample: Sample, forms: Mapping[str, Form]) -> None:
        self.sample, self.forms = sample, forms
        self.counts = np.ascontiguousarray(flat(sample.counts()))
        self.covariance = sample.covariance(View.CELLS) if sample.has_design else None
        self.solutions: dict[str, Solution] = {
            k: form.solve(self.counts) for k, form in forms.items()
        }

    def _distances(self, name: str) -> tuple[Floats, Floats]:
        """G² and Pearson's X²."""
        fitted = self.solutions[name].fitted
        pearson = ratio((self.counts - fitted) ** 2, fitted).sum(axis=1)
        return 2 * half_deviance(self.counts, fitted), pearson

    def _design_effects(self, name: str, given: str | None) -> tuple[Floats, Floats]:
        """The sum of the generalised design effects of a test, and the sum of their squares.

        They are taken at the model's fit. At the observed table, small cells bias them downward.
        """
        assert self.covariance is not None
        point = self.solutions[name].fitted
        projection = self.forms[name].residuals(point).matrix()
        if given is not None:
            projection = projection - self.forms[given].residuals(point).matrix()
        effects = projection @ _standardised(self.covariance, point, self.sample.n)
        return np.einsum("gii->g", effects), np.einsum("gij,gji->g", effects, effects)

    def test(self, name: str, given: str | None = None) -> Goodness:
        """Test a model against the saturated one, or against a model that contains it."""
        solution, n = self.solutions[name], self.sample.n
        (statistic, pearson), dof, converged = (
            self._distances(name),
            solution.dof,
            solution.converged,
        )
        if given is not None:
            wider = self.solutions[given]
            statistic = statistic - self._distances(given)[0]
            pearson = ratio((wider.fitted - solution.fitted) ** 2, solution.fitted).sum(axis=1)
            dof, converged = dof - wider.dof, converged & wider.converged
        statistic, pearson = _without_noise(statistic, n), _without_noise(pearson, n)
        converged = converged & ~(statistic < 0)
        statistic, pearson = (np.where(converged, x, np.nan) for x in (statistic, pearson))
        p_value = chi2_tail(statistic, dof)
        if self.covariance is not None:
            # Rao and Scott (1984): divide by the mean effect, and match two moments for p.
            total, squares = self._design_effects(name, given)
            total = np.where(total > 1e-9, total, np.nan)
            effective = ratio(total**2, squares, np.nan)
            corrected = f_tail(statistic / total, effective, effective * self.sample.design_dof)
            p_value = np.where(dof > 0, corrected, p_value)
            statistic, pearson = (
                np.where(dof > 0, x * dof / total, x) for x in (statistic, pearson)
            )
        return Goodness(statistic, pearson, dof, p_value, converged)

    def parameters(self, name: str) -> Parameters:
        """The estimates, with standard errors from the Fisher information or the sandwich."""
        fitted, _, converged, estimates = self.solutions[name]
        influence = self.forms[name].influence(fitted)
        if self.covariance is None:
            variance = (influence**2 * fitted[:, None]).sum(axis=2)
        else:
            variance = ((influence @ self.covariance) * influence).sum(axis=2)
            variance *= self.sample.n[:, None] ** 2
        estimates = np.where(converged[:, None], estimates, np.nan)
        std_error = np.where(np.isfinite(estimates), np.sqrt(np.maximum(variance, 0)), np.nan)
        return Parameters(estimates, std_error)

    def cells(self, name: str) -> Cells:
        """The fitted counts and adjusted residuals. A cell that must fit exactly has residual 0."""
        fitted, _, converged, _ = self.solutions[name]
        residuals = self.forms[name].residuals(fitted)
        leverage = variance = residuals.diagonal()
        if self.covariance is not None:
            projection = residuals.matrix()
            spread = projection @ _standardised(self.covariance, fitted, self.sample.n)
            variance = (spread * projection).sum(axis=2)
        residual = ratio(self.counts - fitted, np.sqrt(fitted * np.maximum(variance, 0)), np.nan)
        residual = np.where(leverage > 1e-12, residual, 0.0)
        valid = np.where(converged, 1.0, np.nan)[:, None]
        return Cells(self.counts, fitted * valid, residual * valid)


def changers(sample: Sample) -> Mask:
    """Which categories were chosen by somebody who also chose another."""
    cells = coordinates(sample.n_categories, sample.n_variables)
    sums = sample.sums(View.CELLS)
    moved = sums * (cells != cells[0]).any(axis=0).reshape(sums.shape[1:])
    return np.asarray(View.MARGINS.of(moved).sum(axis=1) > 0)
