"""Treatment effects: each arm of a trial against the control, at each visit and on average."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import _tidy
from .._data.source import Source
from .._errors import TableError, choose
from .._inference import ancova, tuning
from .._inference.effects import KINDS, EffectKind, Studentized
from .._inference.families import Families
from .._inference.limits import Inference, Limits, Method, WaldLimits, arranged
from .._numerics.arrays import Array, Floats, Indices, Mask, flat
from .._numerics.distributions import wald_tail
from .._options import checked_level, choose_some
from .._variance.estimates import Estimates
from .catalogue import estimator
from .result import Result
from .trial_data import AVERAGE, IMBALANCE, Trial, read_trial


def _is_unusable(trial: Trial, effects: ancova.AdjustedEffects) -> Mask:
    """Return the effects that rest on an arm, or on a share, that has no variance."""
    lacks_variance = np.isnan(flat(trial.shares.variance.take(trial.inputs)))
    needs_one = (lacks_variance[:, None] & (effects.jacobian != 0)).any(axis=2)
    of_trial = trial.table.without_inference[trial.groups].any(axis=1)
    of_trial |= np.isnan(trial.arms.sizes.sum(axis=(1, 2)))
    return np.asarray(needs_one | of_trial[:, None])


def _estimates(trial: Trial, effects: ancova.AdjustedEffects, is_unusable: Mask) -> Estimates:
    """Return the effects with their covariance, by the delta method."""
    jacobian = effects.jacobian
    variance = np.einsum(
        "gki,gij,gkj->gk", jacobian, trial.arms.covariance, jacobian, optimize=True
    )
    rounding = 1e-14 * np.ptp(trial.arms.scores) ** 2 / trial.n.sum(axis=1).clip(1)
    variance = np.where(is_unusable, np.nan, np.where(variance < rounding, 0.0, variance))

    def covariance(blocks: Indices) -> Floats:
        known = trial.shares._replace(covariance=lambda x: np.nan_to_num(trial.shares.within(x)))
        return known.linearized(effects.value, flat(trial.inputs), jacobian).within(blocks)

    sample = trial.table.sample
    of_subgroups = sample.variance.merged_domains(sample.storage, len(trial.arm_axis)).dof
    dof = np.broadcast_to(of_subgroups.repeat(len(trial.arm_axis) - 1)[:, None], variance.shape)
    return Estimates(
        effects.value, variance, dof, None if sample.variance.is_multinomial else covariance
    )


def _with_few_clusters(trial: Trial) -> Iterator[tuple[int, Floats]]:
    """Yield each trial that randomised few clusters, and their sums in its two arms."""
    for k, groups in enumerate(trial.groups if trial.clusters is not None else ()):
        assert trial.clusters is not None
        sums = trial.clusters[:, groups]
        is_in = np.asarray(sums.any(axis=(2, 3)))
        if not is_in.all(axis=1).any() and 2 < is_in.sum(axis=0).min() < tuning.FEW_CLUSTERS:
            yield k, sums[is_in.any(axis=1)]


def _small_sample_limits(
    trial: Trial, kind: EffectKind, value: Floats, is_unusable: Mask
) -> Limits:
    """Return limits that allow for small arms, and add pseudo-counts at sparse visits."""
    sample = trial.table.sample
    is_sparse = trial.arms.is_sparse()
    is_adjusted = np.column_stack([is_sparse, (is_sparse & trial.arms.averaged).any(axis=1)])
    smoothed = trial.arms.smoothed()
    effects = smoothed.effects(kind.formula)
    units = np.minimum(trial.n, sample.domains.dof[trial.groups][..., None] + 1)
    strata = trial.strata[:, None, None]
    error, dof = smoothed.small_sample_error(effects, units, sample.variance.dof, strata)
    method = np.where(is_adjusted, Method.ADJUSTED, Method.T)
    for k, sums in _with_few_clusters(trial):
        one = trial.arms._replace(sizes=trial.arms.sizes[[k]], averaged=trial.arms.averaged[[k]])
        own_error, own_dof = ancova.cluster_jackknife(one, kind.formula, sums)
        # Where pseudo-counts were added, the jackknife can only widen the interval.
        is_used = np.isfinite(own_error + own_dof) & ~(is_adjusted[k] & (own_error < error[k]))
        error[k, is_used] = own_error[is_used]
        dof[k, is_used] = own_dof[is_used]
        method[k, is_used] = Method.JACKKNIFE
    effect = Studentized(
        estimate=value,
        centre=effects.value,
        error=np.where(is_unusable, np.nan, error),
        dof=dof,
        method=method,
    )
    return kind.limits(effect, trial.arms.scores)


def _infer(trial: Trial, kind: EffectKind, *, is_wald: bool) -> Inference:
    """Estimate one kind of effect: (trials, visits + 1)."""
    effects = trial.arms.effects(kind.formula)
    is_unusable = _is_unusable(trial, effects)
    estimates = _estimates(trial, effects, is_unusable)
    n = np.where(trial.table.is_sized, trial.n.sum(axis=1), np.nan)
    if not is_wald:
        return Inference(
            estimates, _small_sample_limits(trial, kind, effects.value, is_unusable), {"n": n}
        )
    dof = trial.table.sample.domains.dof[trial.groups].min(axis=1, keepdims=True)
    return Inference(
        estimates, WaldLimits(estimates.value, estimates.std_error, dof, kind.null), {"n": n}
    )


def _warn_of_trial(trial: Trial, inference: Inference, *, is_wald: bool) -> None:
    """Warn of effects without a sound test, and of arms that do not look randomised."""
    table = trial.table
    is_usable = ~table.without_inference[trial.groups].any(axis=1) & (trial.n.min(axis=(1, 2)) > 0)

    def warn_where(flagged: Mask, what: str, why: str, advice: str) -> None:
        by_trial = flagged.reshape(len(is_usable), -1).any(axis=1) & is_usable
        trial.subgroups.warn(by_trial.reshape(len(trial.subgroups), -1), what, why, advice)

    if is_wald:
        why = "an arm has too few answers that differ."
        warn_where(
            trial.arms.is_sparse(), "The Wald interval cannot be trusted", why, "Drop interval=."
        )
    else:
        warn_where(
            np.isnan(inference.limits.test().p_value),
            "A treatment effect has no test",
            "an arm has too few subjects or clusters.",
            "Merge groups, or use fewer covariates.",
        )
    balance = trial.arms.effects(ancova.mean_difference)
    dof = np.minimum(trial.n[..., -1].min(axis=1), table.sample.variance.dof)
    p_value = wald_tail(balance.imbalance, balance.covariates, dof)
    warn_where(
        (p_value < IMBALANCE) | np.isinf(balance.imbalance),
        f"The arms differ in {', '.join(trial.adjusted_for)} by far more than chance",
        "the adjustment assumes that they were randomised, and that these were measured before "
        "treatment.",
        "For other groups, use compare('change').",
    )


def _chosen_kinds(kind: Any, categories: int) -> list[str]:
    """Return the kinds that were asked for, or by default all that apply."""
    applicable = [
        name for name, x in KINDS.items() if categories == 2 or not x.needs_two_categories
    ]
    if kind is None:
        return [name for name in applicable if KINDS[name].is_default]
    names = [name for name, _ in choose_some("kind", kind, KINDS)]
    if unsuited := [name for name in names if name not in applicable]:
        raise TableError(
            f"{unsuited[0]} needs two categories, and there are {categories}. Use "
            "win_probability, or merge them with a mapping in categories=."
        )
    return names


def _by_subgroup(subgroups: int, kinds: Sequence[Array]) -> Array:
    """Give each subgroup a row, which runs over the arms, the kinds and the visits."""
    return np.hstack(kinds).reshape(subgroups, -1)


@estimator("treatment_effect", kinds={x: {"kind": x} for x in KINDS}, takes_stacked_pairs=False)
def treatment_effect(
    source: Source,
    confidence_level: float = 0.95,
    interval: str = "auto",
    *,
    arm: Hashable,
    kind: Any = None,
    control: Any = None,
    baseline: Any = None,
    covariates: Any = None,
    within: Any = None,
    scores: Any = None,
) -> Result:
    """Return a row for each subgroup, arm, kind and visit, and one for the visits' average."""
    level = checked_level(confidence_level)
    is_wald = choose("interval", interval, {"auto": False, "wald": True})
    trial = read_trial(source, arm, control, baseline, covariates, within, scores)
    table = trial.table
    kinds = _chosen_kinds(kind, len(table.scale))
    order = table.scale.order("treatment_effect")
    parts = [_infer(trial, KINDS[name], is_wald=is_wald) for name in kinds]
    inference = arranged(parts, partial(_by_subgroup, len(trial.subgroups)))
    _warn_of_trial(trial, inference, is_wald=is_wald)

    shape = len(trial.arm_axis) - 1, len(kinds), len(trial.visits) + 1
    treated, kind_of_row, visit = np.indices(shape).reshape(3, -1)
    n = table.sample.n.reshape(len(trial.subgroups), -1).sum(axis=1)
    return Result(
        scope=table.scope._replace(groups=trial.subgroups, n=n),
        inference=inference,
        level=level,
        labels={
            "variable": _tidy.Labels([*trial.visits, AVERAGE], visit),
            "measure": _tidy.Labels(kinds, kind_of_row),
            "arm": _tidy.Labels(trial.arm_axis.index, trial.groups[treated, 0]),
            "control": _tidy.Labels(trial.arm_axis.index, int(trial.groups[0, 1])),
            "order": order,
        },
        columns=_tidy.TREATMENT,
        # Within a kind, the visits of all arms are one family, and their averages another.
        families=Families(
            2 * kind_of_row + (visit == len(trial.visits)), holds_for_differences=False
        ),
        values={"adjusted_for": ", ".join([*trial.adjusted_for, *trial.within]) or None},
        tests=lambda: inference.limits.test()._asdict(),
        null=[KINDS[kinds[k]].null for k in kind_of_row],
    )
