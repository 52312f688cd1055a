"""The frames that a report can have, in order, and what each one means."""

from __future__ import annotations

from typing import NamedTuple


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
    "banner": Section("The banner", "A row for each cell."),
    "bases": Section("The bases", "The respondents behind each column."),
    "treatment_effect": Section(
        "The effect of each arm", "The arm against the control." + _ADJUSTED
    ),
    "category_effect": Section(
        "The effect of each arm on one answer",
        "On the share of the answer in the text." + _ADJUSTED,
    ),
    "accuracy": Section("Each classifier against the truth", "Overall, and class by class."),
    "compare": Section("Paired differences", "The first, less the second." + _ADJUSTED),
    "equality_test": Section("Whether all are alike", "A small p-value says that some differ."),
    "interaction": Section(
        "Whether the average effects differ", "Between the subgroups." + _ADJUSTED
    ),
    "mobility": Section("Mobility", "shorrocks and eigenvalue are 0 if nobody moves."),
    "steady_state": Section("The long run", "If the same chances held for ever."),
    "markov_test": Section(
        "Whether the chain is Markov", "A small p-value says that it gives no forecast."
    ),
    "change": Section(
        "Which way, and how far",
        "net_shift: the share who moved up, less the share who moved down. mean_change: in points "
        "of the scale. relative_position: the net shift between the two distributions. "
        "log_odds_ratio: of moving up against moving down.",
    ),
    "share_changes": Section("The change in each share", "The later share, less the earlier one."),
    "moves": Section("Who stayed and who moved", "Of those who answered both times."),
    "spread": Section("How far the answers are spread", "The variance of the scores, each time."),
    "headlines": Section(
        "The tests of change", "Each mean, and the share that changed most." + _ADJUSTED
    ),
    "group_headlines": Section(
        "Whether the groups differ", "The least adjusted p-value of each question." + _ADJUSTED
    ),
    "nets": Section("Nets", "The share of each set of answers."),
    "net_changes": Section("The change in each net", "The later share, less the earlier one."),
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
    "rater_agreement": Section("Each rater", "Their agreement with the others, and their bias."),
    "rater_screening": Section(
        "Each rater, allowing for their number", "The same, with intervals that hold all together."
    ),
    "subject_agreement": Section("Each subject", "Its commonest label, and the agreement on it."),
    "level_comparison": Section(
        "Whether the groups differ on average", "Over the variables." + _ADJUSTED
    ),
    "level_shares": Section(
        "Where the groups' shares differ", "The first, less the second." + _ADJUSTED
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
    "routes": Section("Each move", "The share of those who answered both times who made it."),
    "cuts": Section("Where on the scale", "Ω for each way to merge the scale into three."),
    "agreement": Section("Kappa", "Agreement beyond chance: 0 at chance, and 1 if it is perfect."),
    "flows": Section("Counts", "The table itself."),
}


IMPUTED = (
    *("treatment_effect", "compare", "interaction", "change", "share_changes", "steps", "means"),
    *("mean_comparison", "level_comparison", "level_shares"),
    *("change_comparison", "share_comparison", "equality_test", "category_effect"),
)
"""The frames that a report has a second time, under the prefix "imputed_", if it imputes."""
SECTIONS = {
    f"imputed_{name}": Section(f"{SECTIONS[name].heading}, with imputation", SECTIONS[name].meaning)
    for name in IMPUTED
} | SECTIONS
