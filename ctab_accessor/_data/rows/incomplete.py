"""Tables that are estimated from everyone who gave an answer: `incomplete="mar"` and "impute"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _limits
from ..._diagnostics import USE_IMPUTATION, Cause, note
from ..._errors import TableError, listing
from ..._labels.axes import Axis
from ..._labels.labels import key_of
from ..._numerics.arrays import Floats
from ..._storage.rows import Rows
from ..._variance.imputation import Model, impute
from ..._variance.missing import fit_incomplete
from ..._variance.sample import Sample
from ..table import Table

ASSUMPTION = "answers are missing at random, given those that were observed"


_FEWEST_TO_IMPUTE_FROM = 5
_USE_FEWER_CELLS = f"{USE_IMPUTATION} Or merge rare categories, or use fewer items."
_FLAWS = (
    (
        "The estimate of the joint table did not converge",
        "the results there are NaN.",
        USE_IMPUTATION,
    ),
    (
        "The data do not identify part of the joint table",
        "some people stopped answering, and nobody with the same answers went on. Results that "
        "depend much on that part are NaN.",
        _USE_FEWER_CELLS,
    ),
    (
        "Some cells are estimated at zero",
        "nobody was seen in them, but some who skipped an item could be. Standard errors that "
        "depend much on those cells are NaN.",
        _USE_FEWER_CELLS,
    ),
)


def _with_columns(sample: Sample, kept: Sequence[int]) -> Sample:
    return sample.transform(
        lambda rows: replace(
            rows, records=replace(rows.records, codes=rows.records.codes[list(kept)])
        )
    )


def completeness(available: Table) -> list[float]:
    """Count the respondents who answered every item, those who answered some, and the others."""

    def count(rows: Rows) -> Floats:
        given = rows.records.codes >= 0
        kind = 2 - given.all(axis=0) - given.any(axis=0)
        return np.bincount(kind, rows.per_record(rows.respondents.counts), 3).astype(float)

    return [float(x) for x in available.sample.storage.total(count)]


def estimate_joint(available: Table, variables: Sequence[str]) -> Table:
    """Estimate the joint table of all the items, and return its margin for some of them."""
    _, t, r = available.sample.storage.shape
    what = "Too many cells for incomplete='mar'"
    fix = f"{USE_IMPUTATION} Or merge categories, or make a survey of fewer items."
    _limits.check(r**t, _limits.MAX_INCOMPLETE_CELLS, what, fix)
    sample, flaws = fit_incomplete(available.sample)
    causes = Cause.CONVERGENCE, Cause.INFERENCE, Cause.INFERENCE
    is_told = np.zeros(len(available.groups), bool)  # each group gets its gravest flaw alone
    for flagged, texts, cause in zip(flaws, _FLAWS, causes, strict=True):
        available.groups.warn(flagged & ~is_told, *texts, cause=cause)
        is_told |= flagged
    complete, partly, silent = completeness(available)
    used = (
        f"Used {complete:,.0f} complete and {partly:,.0f} partial respondents, assuming that "
        f"{ASSUMPTION}."
    )
    if silent:
        used += f" Left out {silent:,.0f} who gave no answer."
    kept = [available.variables.index(name) for name in variables]
    return replace(available, sample=_with_columns(sample, kept), variables=tuple(variables)).after(
        [note(used)]
    )


def scaled_values(axis: Axis) -> Floats | None:
    """Return a numeric covariate's values, scaled to run from 0 to 1, and last a NaN."""
    if axis.index.dtype.kind not in "biuf":
        return None
    values = axis.index.to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        raise TableError(f"The covariate {axis.name!r} has infinite values. Correct them.")
    low = np.nanmin(values, initial=np.inf)
    high = np.nanmax(values, initial=-np.inf)
    return np.append((values - low) / (high - low or 1.0), np.nan)


def _warn_of_thin_waves(available: Table) -> None:
    """Warn of a wave that so few answered that the others' answers are mostly guessed."""
    waves = len(available.variables)

    def count(rows: Rows) -> Floats:
        given = rows.records.codes[:waves] >= 0
        return np.column_stack([rows.records.by_group(rows.counts * x) for x in given])

    answers = available.sample.storage.total(count)
    most = answers.max(axis=1, keepdims=True)
    is_thin = (answers > 0) & (answers < most) & (answers < _FEWEST_TO_IMPUTE_FROM)
    names = listing(x for x, own in zip(available.variables, is_thin.T, strict=True) if own.any())
    available.groups.warn(
        is_thin,
        f"Fewer than {_FEWEST_TO_IMPUTE_FROM} answered {names}",
        "what was imputed from so few cannot be trusted, and nor can its interval.",
        "Leave that wave out, or merge groups.",
    )


def imputed(available: Table, variables: Sequence[str], absorbing: Sequence[Any]) -> Table:
    """Impute every item from the earlier ones, and return the margins of some of them."""
    scale = available.scale
    scores = scale.scores(None)
    predictors = ((scores - scores.min()) / np.ptp(scores))[:, None]
    model = Model(
        waves=len(available.variables),
        scores=predictors if scale.is_ordered else np.eye(len(scale)),
        absorbing=np.array([key_of(x) in map(key_of, absorbing) for x in scale.labels]),
        covariates=[len(x) if (v := scaled_values(x)) is None else v for x in available.covariates],
    )
    _warn_of_thin_waves(available)
    kept = [available.variables.index(name) for name in variables]
    kept += range(model.waves, model.waves + len(model.covariates))
    used = note(f"Imputed the missing answers, assuming that {ASSUMPTION}.")
    sample = _with_columns(impute(available.sample, model), kept)
    observed = replace(
        available, sample=_with_columns(available.sample, kept), variables=tuple(variables)
    )
    return replace(observed, sample=sample, observed=observed).after([used])
