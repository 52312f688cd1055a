"""Randomised trials: what a treatment did."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal

import pandas as pd

from .._analysis.treatment import treatment_effect
from .._data.source import Request
from .base import Categories, EffectKind, Names, PAdjust, Reader, Scores, Size, Topic, analysis


class Trials(Reader):
    """Randomised trials: what a treatment did."""

    @analysis(Topic.TRIALS)
    def treatment_effect(
        self,
        kind: EffectKind | Iterable[EffectKind] | None = None,
        *,
        arm: Hashable,
        control: Hashable = None,
        baseline: Hashable = None,
        covariates: Names = None,
        within: Names = None,
        scores: Scores = None,
        p_adjust: PAdjust = "holm",
        dims: Names = None,
        by: Names = None,
        categories: Categories = None,
        missing: Names = None,
        n: Size = None,
        confidence_level: float = 0.95,
        interval: Literal["auto", "wald"] = "auto",
    ) -> pd.DataFrame:
        """The effect of each arm of a trial against the control, at each visit and on average.

        On a `Survey`, each visit uses everyone who answered it, or the estimates of
        ``incomplete="impute"`` or ``"mar"``. For a cluster-randomised trial, give the survey `psu`.

        Parameters
        ----------
        kind : str or list of str, optional
            By default all that apply. "mean_difference" is the arm's mean score less the control's:
            for two categories, the risk difference. "win_probability" is the chance that a subject
            of the arm answers higher than a control, with ties counting half. "log_odds_ratio" is
            the marginal one, for two categories. So is "log_risk_ratio", of the higher category,
            which is given only on request.
        arm : str
            The column or dimension of the arms.
        control : label, optional
            The arm that the others are compared with. By default the first, in sorted order.
        baseline : str, optional
            The variable that was measured before treatment. The effects are adjusted for it.
        covariates : str or list of str, optional
            Further columns of a `Survey` to adjust for. Numbers count by their value, and any other
            type by category, so make a centre's code a categorical.
        within : str or list of str, optional
            The columns that randomisation was stratified by. Each arm's proportions are averaged
            over the strata with the same weights, as in Mantel and Haenszel's risk difference.
        $scores
        $p_adjust
        $table
        $level
        interval : {"auto", "wald"}, default "auto"
            "auto" allows for small arms. "wald" is the estimate ± z standard errors.

        Returns
        -------
        DataFrame
            ``variable`` (a visit, or "average"), ``measure, arm, control, estimate, std_error,
            conf_low, conf_high, statistic`` (t), ``p_value, p_adjusted, n`` (in both arms),
            ``adjusted_for, order``. Within a kind, the visits of all arms are one family of tests,
            and their averages another.

        See Also
        --------
        compare : Groups that were not randomised, and whether an effect differs between subgroups.

        Notes
        -----
        The adjustment is randomisation-based analysis of covariance: d_y − V_yx V_xx⁻¹ d_x, where
        d_y is the plain effect and d_x holds the arms' differences in the means of the baseline and
        the covariates. It fits no model, and assumes that the arms were randomised. The average
        gives equal weight to each visit that a tenth of both arms attended. With q covariates,
        "auto" multiplies each arm's variance by n/(n − 1 − q) and uses t on Satterthwaite's degrees
        of freedom less q. With few clusters, it takes the variance from the jackknife.

        References
        ----------
        $Koch1998

        Examples
        --------
        >>> import ctab_accessor as ct

        The drug raised the share who are well by 30 percentage points.

        >>> counts = [[[30, 10], [10, 30]], [[12, 28], [4, 36]]]
        >>> trial = ct.table(counts, dims=["drug", "before", "after"], categories=["ill", "well"])
        >>> found = trial.ctab.treatment_effect("mean_difference", arm="drug", baseline="before")
        >>> found[["variable", "estimate", "conf_low", "conf_high"]].round(2)
          variable  estimate  conf_low  conf_high
        0    after       0.3      0.17       0.43
        1  average       0.3      0.17       0.43
        """
        source = self._source(Request(dims, by, categories, missing, n, scores))
        return treatment_effect(
            source,
            confidence_level,
            interval,
            kind=kind,
            arm=arm,
            control=control,
            baseline=baseline,
            covariates=covariates,
            within=within,
            scores=scores,
        ).frame(p_adjust)
