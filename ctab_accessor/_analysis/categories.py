"""On which categories the raters agree."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from .. import _tidy
from .._data.table import Table
from .._numerics.arrays import changed, ratio
from .._numerics.views import View
from .._variance.parts import Parts, in_parts
from .._variance.ratings import Ratings, as_ratings
from .._variance.records import Records
from .._variance.samples import Sample
from .checks import checked_level
from .finishing import blanked, described, warn_if_unusable, warn_of_movers
from .shares import Proportions, conditional


def _hits(given: int | None, ratings: Records) -> Parts:
    """The ratings that stand beside one in each category: those in it too, and the others.

    With `given`, only that rater's ratings are asked about.
    """
    from scipy.sparse import coo_array

    assert isinstance(ratings, Ratings)
    tally = coo_array(ratings.tally)
    subject, category, own = tally.row, tally.col, tally.data
    asked = own
    if given is not None:
        theirs = np.full(len(ratings), -1)
        rated, rater, answer = ratings.codes
        theirs[rated[rater == given]] = answer[rater == given]
        asked = 1.0 * (theirs[subject] == category)
    amounts = (asked * np.array([own - 1, ratings.sizes[subject] - own])).T
    entry, outcome = np.nonzero(amounts)
    people = ratio(amounts, amounts.sum(axis=1, keepdims=True))[entry, outcome]
    codes = np.array([category[entry], outcome])
    return Parts(codes, subject[entry], amounts[entry, outcome], people)


def _agreements(level: float, sample: Sample) -> tuple[Proportions, ...]:
    subjects = as_ratings(sample)
    raters = [None, 0, 1] if sample.n_variables == 2 else [None]
    found = (conditional(View.CELLS, level, in_parts(subjects, partial(_hits, x))) for x in raters)
    return changed(tuple(found), lambda x: x[:, :: sample.n_categories])


def category_agreement(table: Table, confidence_level: float = 0.95) -> pd.DataFrame:
    """A row for each category."""
    task = partial(_agreements, checked_level(confidence_level))
    warn_of_movers(table, "category_agreement")
    warn_if_unusable(table)
    found, *given = (blanked(table, x, keep=("n",)) for x in table.sample.map(task))
    unpaired = np.isnan(found.estimate).all(axis=1) & ~table.empty
    table.groups.warn(unpaired, "category_agreement is NaN", "no subject has two ratings.")
    values = described(table) | found._asdict() | {"category": _tidy.each(table.scale.labels)}
    values["n"] = found.n.round(6)
    for k, side in enumerate(("given_x", "given_y")):
        for suffix, field in (("", "estimate"), ("_low", "conf_low"), ("_high", "conf_high")):
            values[side + suffix] = getattr(given[k], field) if given else np.nan
    return _tidy.frame(table.groups, len(table.scale), _tidy.CATEGORY_AGREEMENT, values)
