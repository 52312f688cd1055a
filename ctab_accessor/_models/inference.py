"""From a fit to its goodness-of-fit test, its parameters' standard errors and its residuals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._inference.resampling import Resampler, whole_counts
from .._inference.sparseness import Moments, deviance_moments, judge_sparseness, normal_score
from .._inference.tuning import FEWEST
from .._numerics.arrays import Floats, Indices, Mask, flat, ratio
from .._numerics.distributions import chi2_tail, f_tail
from .._numerics.mirror_sets import coordinates
from .._statistic import View
from .._variance.sample import Sample
from .forms import ModelForm, Solution, half_deviance

_AMPLE = 20
"""If no fitted count is below this, G² is taken to be chi-squared."""
_THIN = 0.25
_THIN_COUNT = 1.5
"""If cells with fitted counts below the second number hold over this share of the degrees of
freedom, the parameters are too uncertain for the moments of G² to be judged.
"""


class GoodnessOfFit(NamedTuple):
    """The test of a model in each group."""

    statistic: Floats
    pearson: Floats
    dof: Indices
    p_value: Floats
    converged: Mask
    design_effect: Floats
    """The mean design effect, by which the two statistics were divided."""
    unreliable: Mask
    """Where the table is too sparse for the chi-squared p-value."""
    simulated: Mask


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
    """Scale the design's covariance of the proportions by the Poisson variances at a table."""
    root = ratio(n[:, None], np.sqrt(point))
    return np.asarray(root[:, :, None] * covariance * root[:, None])


def _without_noise(statistic: Floats, n: Floats) -> Floats:
    """Set a statistic to zero if it is within the solvers' accuracy of zero."""
    noise = 1e-11 * n
    return np.where((-noise < statistic) & (statistic < np.minimum(noise, 1e-5)), 0.0, statistic)


def _compared(
    counts: Floats, inner: Solution, outer: Solution | None
) -> tuple[Floats, Indices, Mask]:
    """Return G² against a wider model or the saturated one, its dof, and whether it converged."""
    statistic = 2 * half_deviance(counts, inner.fitted)
    dof = inner.dof
    converged = inner.converged
    if outer is not None:
        statistic = statistic - 2 * half_deviance(counts, outer.fitted)
        # The parameters that are tested count, even where the wider fit takes them to a limit.
        dof = np.asarray(dof + inner.lost_dof - outer.dof - outer.lost_dof)
        converged = converged & outer.converged
    statistic = _without_noise(statistic, counts.sum(axis=1))
    converged = converged & ~(statistic < 0)
    return np.where(converged, statistic, np.nan), dof, converged


def _normal_deviate(statistic: Floats, dof: Indices) -> Floats:
    """Rank tables as their chi-squared p-values do, since their degrees of freedom can differ."""
    least = np.maximum(dof, 1)
    return np.where(statistic == 0, -1e6, normal_score(statistic, least, 2 * least))


def _moments(form: ModelForm, point: Floats) -> tuple[Moments, Mask]:
    """The moments of G², and where the counts are too thin for them to be judged."""
    residuals = form.residuals(point)
    shares = residuals.diagonal()
    log_linear = residuals.sets is not None
    thin = (shares * (point < _THIN_COUNT)).sum(axis=1) > _THIN * shares.sum(axis=1)
    few = (point * (shares > 1e-9)).sum(axis=1) < FEWEST - 1e-6
    return deviance_moments(point, shares, log_linear=log_linear), thin & log_linear | few


class Fits:
    """Models fitted to one batch of tables."""

    def __init__(self, sample: Sample, forms: Mapping[str, ModelForm]) -> None:
        self.sample = sample
        self.forms = forms
        self.counts = np.ascontiguousarray(flat(sample.counts()))
        self.covariance = (
            sample.proportions(View.CELLS).within_groups() if sample.has_design else None
        )
        self.solutions: dict[str, Solution] = {
            k: form.solve(self.counts) for k, form in forms.items()
        }

    def design_effects(self, name: str, given: str | None) -> tuple[Floats, Floats]:
        """Return the sum of a test's generalised design effects, and the sum of their squares.

        These eigenvalues give the second-order correction of Rao and Scott (1984). They are
        evaluated at the model's fit, since at the observed table small cells bias them downward.
        """
        assert self.covariance is not None
        point = self.solutions[name].fitted
        projection = self.forms[name].residuals(point).matrix()
        if given is not None:
            projection = projection - self.forms[given].residuals(point).matrix()
        effects = projection @ _standardised(self.covariance, point, self.sample.n)
        return np.einsum("gii->g", effects), np.einsum("gij,gji->g", effects, effects)

    def joint_design_effects(self, name: str, size: int) -> tuple[Floats, Floats]:
        """Do the same for the sum of G² over so many consecutive groups, which share their PSUs."""
        from scipy.linalg import block_diag

        point = self.solutions[name].fitted
        projections = self.forms[name].residuals(point).matrix()
        root = ratio(self.sample.n[:, None], np.sqrt(point))
        estimates = self.sample.proportions(View.CELLS)
        covariance = np.nan_to_num(
            estimates.within(estimates.positions.reshape(-1, size * root.shape[1]))
        )
        scaled = np.nan_to_num(root[:, :, None] * projections * root[:, None])
        blocks = scaled.reshape(-1, size, *scaled.shape[1:])
        effects = np.array([block_diag(*x) for x in blocks]) @ covariance
        return np.einsum("gii->g", effects), np.einsum("gij,gji->g", effects, effects)

    def _unreliable(self, name: str, given: str | None, statistic: Floats, dof: Indices) -> Mask:
        """Where the table is too sparse for G² to be chi-squared."""
        fitted = self.solutions[name].fitted
        unreliable = np.zeros(len(dof), bool)
        sparse = ((fitted > 0) & (fitted < _AMPLE)).any(axis=1)
        # Sparseness inflates G² by less than a half, so a far larger one stays decisive.
        some = np.flatnonzero(sparse & (dof > 0) & (_normal_deviate(statistic / 1.5, dof) < 4))
        if len(some):
            point = fitted[some]
            null, thin = _moments(self.forms[name], point)
            if given is not None:
                mean = null.mean - _moments(self.forms[given], point)[0].mean
                thin = np.zeros_like(thin)
                null = Moments(mean, 2 * mean**2 / dof[some])
            unreliable[some] = judge_sparseness(statistic[some], dof[some], null, thin).unreliable
        return unreliable

    def _simulated(self, name: str, given: str | None, observed: Floats, by: Resampler) -> Floats:
        """Return parametric bootstrap p-values, from refitting the models to simulated tables."""

        def deviate(tables: Floats) -> Floats:
            wider = None if given is None else self.forms[given].solve(tables)
            return _normal_deviate(*_compared(tables, self.forms[name].solve(tables), wider)[:2])

        counts = whole_counts(self.counts * np.isfinite(self.sample.n)[:, None])
        point, sets = self.forms[name].null(counts, self.solutions[name].fitted)
        cost = max(1, max(form.width for form in self.forms.values()) / 8)
        return by.within_sets(self.sample, point, sets, observed, deviate, cost)

    def test(
        self, name: str, given: str | None = None, by: Resampler | None = None
    ) -> GoodnessOfFit:
        """Test a model against the saturated one, or against a model that contains it."""
        solution = self.solutions[name]
        wider = None if given is None else self.solutions[given]
        statistic, dof, converged = _compared(self.counts, solution, wider)
        against = self.counts if wider is None else wider.fitted
        pearson = ratio((against - solution.fitted) ** 2, solution.fitted).sum(axis=1)
        pearson = np.where(converged, _without_noise(pearson, self.sample.n), np.nan)
        p_value = chi2_tail(statistic, dof)
        effect: Floats = np.ones(len(statistic))
        if self.covariance is not None:
            # Rao and Scott (1984): divide by the mean effect, and match two moments for p.
            total, squares = self.design_effects(name, given)
            total = np.where(total > 1e-9, total, np.nan)
            effective = ratio(total**2, squares, np.nan)
            corrected = f_tail(statistic / total, effective, effective * self.sample.domains.dof)
            p_value = np.where(dof > 0, corrected, p_value)
            effect = ratio(total, dof, 1.0)
            statistic = statistic / effect
            pearson = pearson / effect
        unreliable = self._unreliable(name, given, statistic, dof)
        simulated = np.zeros_like(converged) if by is None else by.wanted(unreliable)
        if by is not None and simulated.any():
            observed = np.where(simulated, _normal_deviate(statistic, dof), np.nan)
            p_value = np.where(simulated, self._simulated(name, given, observed, by), p_value)
        return GoodnessOfFit(
            statistic, pearson, dof, p_value, converged, effect, unreliable & ~simulated, simulated
        )

    def parameters(self, name: str) -> Parameters:
        """The estimates, with standard errors from the Fisher information or the sandwich."""
        solution = self.solutions[name]
        fitted = solution.fitted
        converged = solution.converged
        estimates = solution.estimates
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
        fitted = self.solutions[name].fitted
        converged = self.solutions[name].converged
        residuals = self.forms[name].residuals(fitted)
        leverage = variance = residuals.diagonal()
        if self.covariance is not None:
            projection = residuals.matrix()
            spread = projection @ _standardised(self.covariance, fitted, self.sample.n)
            variance = (spread * projection).sum(axis=2)
        residual = ratio(self.counts - fitted, np.sqrt(fitted * np.maximum(variance, 0)), np.nan)
        residual = np.where(leverage > 1e-12, residual, 0.0)
        expected, residual = (np.where(converged[:, None], x, np.nan) for x in (fitted, residual))
        return Cells(self.counts, expected, residual)


def categories_of_movers(sample: Sample) -> Mask:
    """Return which categories were chosen by somebody who also chose another."""
    cells = coordinates(sample.n_categories, sample.n_variables)
    sums = sample.sums(View.CELLS)
    moved = sums * (cells != cells[0]).any(axis=0).reshape(sums.shape[1:])
    return np.asarray(View.MARGINS.of(moved).sum(axis=1) > 0)
