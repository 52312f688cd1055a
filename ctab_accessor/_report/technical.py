"""The frames that every report has, whatever its story, and what each frame means."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from .._analysis import contrasts
from .._analysis import shares as distributions
from .._analysis.comparables import compare
from .._analysis.measures import measure
from .._analysis.models import results as models
from .._analysis.tests import homogeneity_test, symmetry_test
from .._data.source import TableSource
from .._data.table import Table
from .._inference.adjusted import Wilson
from .._inference.intervals import Auto
from .._inference.resampling import Draws
from .._options import interval_method
from .study import DRAWS, Order, Study

_MOST_MODELLED_CELLS = 4096
_MOST_COMPARED_GROUPS = 30
_MOST_REFITTED_CELLS = 256
_MODEL_DRAWS = Draws(499, 0)


def add_contrasts(study: Study, table: Table) -> None:
    """The tests of a square table, cell by cell and category by category."""
    for name, analysis in (
        ("pairs", contrasts.pair_contrasts),
        ("margins", contrasts.margin_contrasts),
    ):
        usual = partial(analysis, table, "holm", study.level)
        study.add(name, usual, partial(usual, exact=True), table)


def add_decomposition(study: Study, name: str, table: Table, *, ordered: bool) -> None:
    """The parts of equal margins or, without an order, of symmetry."""
    r, t = len(table.scale), len(table.variables)
    if r**t > _MOST_MODELLED_CELLS or (r, t) == (2, 2) or table.sample.variance.is_estimated:
        return
    usual = (
        partial(models.decompose_mh, table, study.scores, study.level)
        if ordered
        else partial(models.decompose_symmetry, table)
    )
    is_quick = len(table.groups) * r**t <= _MOST_REFITTED_CELLS
    study.add(name, usual, partial(usual, draws=_MODEL_DRAWS) if is_quick else None, table)


def add_technical(study: Study) -> None:
    """The papers' measures, the tests and the decomposition."""
    table, add, level = study.table, study.add, study.level
    square, ordered = len(table.variables) == 2, study.order is not Order.NONE
    size = partial(measure, table, method=interval_method("jackknife", level))
    departure = "wald_symmetry" if square else "ms2_measure"
    add("shares", partial(distributions.shares, table, Wilson(level)))
    add("asymmetry", partial(size, departure))
    if square:
        add("flows", partial(distributions.flows, table))
        test = partial(symmetry_test, table)
        add("symmetry_test", partial(test, None), partial(test, "exact"))
        add_contrasts(study, table)
        add("agreement", partial(measure, table, "kappa", Auto(level)))
    if square and ordered and len(table.scale) > 2:
        add("marginal_change", partial(size, "collapsed_omega", lam=1))
        add("cuts", partial(size, "collapsed_submeasures", lam=1))
    else:
        add("marginal_change", partial(size, "ms1_measure"))
    usual = partial(homogeneity_test, table, None)
    is_quick = len(table.variables) * table.sample.n.sum() < 20_000 or square
    add("homogeneity_test", usual, partial(usual, draws=DRAWS) if is_quick else None)
    add_decomposition(study, "decomposition", table, ordered=square and ordered)
    if 1 < len(table.groups) <= _MOST_COMPARED_GROUPS:
        add("comparison", partial(compare, TableSource(table), departure, "holm", level))


class Section(NamedTuple):
    """How a frame is introduced."""

    heading: str
    meaning: str


_CORRECTED = " “corrected” is without the bias of a finite sample, and the interval goes with it."
_ADJUSTED = " “p_adjusted” allows for the number of tests."
_PARTS = (
    "The first model holds exactly when its parts do, so a part with a small p-value is the "
    "reason. MH: equal margins. ML: a shift of the whole scale. CML: a shift among those who "
    "moved. ME: equal means. S: symmetry. QS: no asymmetry but that of the margins. A|B: A, given "
    "B."
)
SECTIONS = {
    "change": Section(
        "Which way, and how far",
        "net_shift: the share who moved up, less the share who moved down. mean_change: in points "
        "of the scale. relative_position: the net shift between the two distributions. "
        "log_odds_ratio: of moving up against moving down.",
    ),
    "share_changes": Section("The change in each share", "The later share, less the earlier one."),
    "steps": Section(
        "From each wave to the next", "Each step has all who answered it." + _ADJUSTED
    ),
    "change_comparison": Section(
        "Whether the groups changed alike",
        "The first group's change, less the second's." + _ADJUSTED,
    ),
    "share_comparison": Section(
        "Whether the groups' shares changed alike",
        "The first group's change in a share, less the second's." + _ADJUSTED,
    ),
    "transitions": Section("Who went where", "Of those in a category, the share who went to each."),
    "attrition": Section(
        "Who left", "Of those who gave an answer, the share who gave no later one."
    ),
    "trend_test": Section("Test of equal means", "A small p-value says that the means differ."),
    "coefficients": Section(
        "How far the raters agree",
        "percent is the plain share of agreements. The others are 0 at chance and 1 at perfect "
        "agreement, and differ in what they take chance to be.",
    ),
    "weighted_coefficients": Section(
        "Agreement with credit for near misses", "The same, with quadratic weights."
    ),
    "agreement_comparison": Section(
        "Whether the groups agree alike", "The first group's value, less the second's." + _ADJUSTED
    ),
    "category_agreement": Section(
        "Agreement on each category", "If one rater chose it, the chance that another did too."
    ),
    "means": Section(
        "Each variable's level", "Its mean score, or the share of the named category."
    ),
    "mean_comparison": Section(
        "Where the groups differ", "The first group's level, less the second's." + _ADJUSTED
    ),
    "shares": Section("Shares", "The distribution of each variable."),
    "asymmetry": Section(
        "How far from symmetric",
        "From 0, if swapping the variables leaves the table as it is, to 1. wald_symmetry is Ψ, "
        "and ms2_measure is MS(2), of the two-way margins." + _CORRECTED,
    ),
    "imbalance": Section(
        "How one-sided the moves are",
        "Φ, from 0, if every route carries as many each way, to 1, if each is one-way."
        + _CORRECTED,
    ),
    "marginal_change": Section(
        "How far apart the margins are",
        "From 0, if the variables have one distribution, to 1. collapsed_omega is Ω, over every "
        "way to merge the scale into three, and ms1_measure is MS(1)." + _CORRECTED,
    ),
    "symmetry_test": Section(
        "Test of symmetry", "A small p-value says that some move is commoner than its reverse."
    ),
    "homogeneity_test": Section(
        "Test of equal margins", "A small p-value says that the distributions differ."
    ),
    "decomposition": Section("Which part fails", _PARTS),
    "reasons": Section("Which part fails, in the table of the story", _PARTS),
    "comparison": Section(
        "Whether the groups are equally asymmetric",
        "This compares sizes, and not directions: opposite changes can be equally asymmetric.",
    ),
    "margins": Section(
        "Which categories gained or lost", "Each share, in both variables." + _ADJUSTED
    ),
    "pairs": Section("Which mirror pairs differ", "Each move against its reverse." + _ADJUSTED),
    "cuts": Section("Where on the scale", "Ω for each way to merge the scale into three."),
    "agreement": Section("Kappa", "Agreement beyond chance: 0 at chance, and 1 if it is perfect."),
    "flows": Section("Counts", "The table itself."),
}
TECHNICAL = (
    "asymmetry",
    "imbalance",
    "marginal_change",
    "symmetry_test",
    "homogeneity_test",
    "decomposition",
    "reasons",
    "comparison",
)
