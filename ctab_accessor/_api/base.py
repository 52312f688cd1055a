"""What the public methods share: how they are declared and get their table, and their options."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from enum import Enum
from string import Template
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._data.source import Request, Source
from .._data.table import Table
from .references import REFERENCES

Names: TypeAlias = Hashable | Iterable[Hashable]
Categories: TypeAlias = Iterable[Hashable] | Mapping[Any, Any] | None
Size: TypeAlias = "float | Mapping[Any, float] | pd.Series[Any] | None"
Scores: TypeAlias = "Iterable[float] | Mapping[Any, float] | None"
Pairs: TypeAlias = (
    Literal["all", "consecutive", "baseline"]
    | Iterable[Iterable[Hashable]]
    | Mapping[Any, Iterable[Hashable]]
)
Lam: TypeAlias = float | Iterable[float]
Interval: TypeAlias = Literal["auto", "wald", "jackknife", "calibrated"] | None
SignedInterval: TypeAlias = Literal["auto", "wald", "adjusted"] | None
ShareInterval: TypeAlias = Literal["auto", "wilson"]
PAdjust: TypeAlias = Literal["holm", "bonferroni", "bh", "fdr_bh", "none"] | None
EffectKind: TypeAlias = Literal[
    "mean_difference", "win_probability", "log_odds_ratio", "log_risk_ratio"
]
AccuracyKind: TypeAlias = Literal[
    "accuracy", "balanced_accuracy", "macro_f1", "mcc", "recall", "precision", "f1"
]
ChangeKind: TypeAlias = Literal[
    "net_shift", "mean_change", "relative_position", "log_odds_ratio", "rank_biserial"
]
Coefficient: TypeAlias = Literal[
    "percent", "cohen", "fleiss", "gwet", "brennan_prediger", "krippendorff"
]
Weights: TypeAlias = Literal["linear", "quadratic", "jaccard", "masi"] | ArrayLike | None
UserStatistic: TypeAlias = Callable[[NDArray[Any]], float | Mapping[Any, float]]
Seed: TypeAlias = "int | np.random.Generator | None"

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Reader(ABC):
    """Something that the analyses can be run on."""

    @abstractmethod
    def _source(self, request: Request) -> Source:
        """The data, with these options."""

    def _read(
        self,
        dims: Names,
        by: Names,
        categories: Categories,
        missing: Names,
        n: Size,
        scores: Scores = None,
    ) -> Table:
        """The table that these options describe."""
        return self._source(Request(dims, by, categories, missing, n, scores)).table()

    def _margins(
        self,
        dims: Names,
        by: Names,
        categories: Categories,
        missing: Names,
        n: Size,
        scores: Scores = None,
    ) -> Table:
        """The same, for an analysis that needs only each variable's own distribution."""
        return self._source(Request(dims, by, categories, missing, n, scores)).margins()


_LABELS = """\
categories : list or mapping, optional
    The categories, in order. Other labels are left out with a warning. A mapping gives each code
    a name, and codes with one name are merged.
missing : label or list, optional
    Labels to leave out without a warning, such as 9, "refused" or NaN."""

_LEVEL = """\
confidence_level : float, default 0.95
    The level of the intervals."""

_SECTIONS = {
    "labels": _LABELS,
    "level": _LEVEL,
    "table": f"""\
dims : list of str, optional
    The variables to compare, in order: the first is X and the second Y. By default, every
    dimension or index level that is not in `by`.
by : str or list of str, optional
    Grouping dimensions: one result for each group. By default, those not in `dims`, or those that
    `tabulate` made. With both given, any others are summed out.
    On a `Survey`, columns that define domains.
{_LABELS}
n : float, mapping or Series, optional
    The sample size behind a table of proportions or weighted sums, or that of each group.""",
    "interval": f"""\
{_LEVEL}
interval : {{"auto", "wald", "jackknife", "calibrated", None}}, default "auto"
    "auto" is "wald" where that holds. Elsewhere it is "calibrated", with a fixed seed, if that is
    cheap and there is no design, and otherwise "jackknife". The column `interval` says which.
    "wald" is the papers' interval, unclipped. It warns where it cannot be trusted. "jackknife"
    removes the estimate's bias, in the column `corrected`, and its interval stays within [0, 1].
    "calibrated" inverts a simulated test, for small tables with few observations. None gives the
    estimates alone.
n_resamples : int, default 999
    For a calibrated interval, the tables simulated to find each limit.
rng : int or numpy.random.Generator, optional
    The seed of a calibrated interval.""",
    "simulate": """\
simulate : bool, optional
    Whether to simulate the p-value under the model. By default it is exact, or simulated with a
    fixed seed, where the chi-squared one cannot be trusted and that is cheap. The column
    `simulated` says where. True refuses a survey design.
n_resamples : int, default 999
    The tables to simulate. Left to itself, a small table gets at least 9,999.
rng : int or numpy.random.Generator, optional
    Their seed.""",
    "adjusted": f"""\
{_LEVEL}
interval : {{"auto", "wald", "adjusted", None}}, default "auto"
    "auto" is the Wald interval where that holds, and elsewhere one for small samples. The column
    `interval` says which. "adjusted" only adds pseudo-counts. None gives the estimates alone.""",
    "auto": f"""\
{_LEVEL}
interval : {{"auto", "wald", None}}, default "auto"
    "auto" is the Wald interval where that holds, and elsewhere one for small samples. The column
    `interval` says which. None gives the estimates alone.""",
    "wilson": f"""\
{_LEVEL}
interval : {{"auto", "wilson"}}, default "auto"
    "auto" is Wilson's interval, widened where a proportion rests on up to three observations.""",
    "contrasts": f"""\
exact : bool, optional
    Whether each p-value is binomial. By default it is where fewer than ten people inform it, and
    the column `simulated` says so.
{_LEVEL}
interval : {{"auto", "adjusted", "wald"}}, default "auto"
    "auto" is the interval of `change("net_shift")`, which holds in small samples. "adjusted" only
    adds pseudo-counts. With that or "wald", a p-value is exact only on request.""",
    "ax": """\
ax : Axes or list of Axes, optional
    Where to draw: one for each panel. By default, a new figure of a size that fits.""",
    "lam": """\
lam : float or list of float, default 0
    The degree λ > −1 of the power divergence: 0 is Kullback–Leibler and 1 is Pearson. Each value
    gives a row.""",
    "scores": """\
scores : list or mapping, optional
    Monotone scores in category order, or a mapping from label to score, which also sets the
    order. By default, the labels if they are numbers, and otherwise 1, ..., r.""",
    "weights": """\
weights : {"linear", "quadratic", "jaccard", "masi"} or matrix, optional
    Partial credit: by the distance between scores, by the overlap of answers that are sets, or by a
    symmetric matrix with ones on its diagonal. One that has labels is matched by them.""",
    "min_ratings": """\
min_ratings : int, default 1
    Leave out the subjects that have fewer ratings. Those with one rating bear on chance agreement
    alone, and a warning says if they change a coefficient clearly.""",
    "p_adjust": """\
p_adjust : {"holm", "bonferroni", "bh", None}, default "holm"
    The adjustment for multiple tests. "bh" is Benjamini–Hochberg.""",
    "rows": f"""\
items : list of column names
    The answers to compare, in order. For long data, the one column of answers.
by : column name or list, optional
    Grouping columns.
counts : column name, optional
    A frequency column: how many respondents each row stands for.
{_LABELS}
id, wave : column name, optional
    For long data: the respondent, and the wave, rater or item of each row. In a survey, `wave`
    without `id` means new people in each wave.
waves : list, optional
    For long data: the waves to compare, in order. By default all, sorted.""",
    "questions": f"""\
questions : mapping or list
    Each question by its name: a `Question`, or only its columns. In wide data those are in the
    order of the waves, with None where it was not asked. In long data a question is one column,
    and a list of columns will do.
by : column name or list, optional
    Grouping columns.
counts : column name, optional
    A frequency column: how many respondents each row stands for.
{_LABELS}
id, wave : column name, optional
    For long data: the respondent and the wave of each row. Without `id`, each wave has new people.
waves : list, optional
    For wide data, the names of the waves. For long data, those to compare, in order.""",
    "banner": """\
groupings : str or list, optional
    Columns whose groups stand side by side, after any of the survey's own. A tuple in the list
    crosses its columns.
min_base : int, default 30
    A column with fewer respondents at a wave is flagged there, and is not tested.""",
    "of_questions": """\
dims : list of str, optional
    The waves, in order. By default all.
by : str or list of str, optional
    Columns that define domains.""",
    "data": """\
data : DataFrame of pandas, Polars or Dask, or Arrow table
    The rows. Only the columns that are named are converted, and Dask's are never collected.""",
    "design": """\
weights : column name, optional
    Sampling weights. Their scale does not matter. In long data, each wave may have its own.
strata, psu : column name or list, optional
    The strata, and the primary sampling units within them. A list has one for each stage.
fpc : column name or list, optional
    For the finite population correction: the stratum's number of PSUs in the population,
    or its sampling fraction if no value is above 1. Without `weights`, it gives the weights
    too.
single_psu : {"error", "certainty", "remove", "adjust", "average"}, default "error"
    What a stratum with one PSU adds to the variance: nothing ("certainty" or "remove"),
    its distance from the grand mean ("adjust"), or the mean of the others ("average").
replicate_weights : list of column names, optional
    Full replicate weights, in place of `strata`, `psu` and `fpc`.
replicate_method : {"jackknife", "brr", "fay", "bootstrap", "successive_difference"}
    How they were made. For R replicates the variance factors are (R − 1)/R, 1/R,
    1/(R(1 − ρ)²), 1/(R − 1) and 4/R.
replicate_scale : float or list of float, optional
    Factors to use instead: 1 for a paired jackknife, or (n_h − 1)/n_h for each replicate
    of a stratified one.
fay_rho : float, optional
    Fay's ρ.
mse : bool, default False
    Centre the replicates on the full-sample estimate, and not on their mean.
design_dof : float, optional
    The design's degrees of freedom. By default, PSUs minus strata, or the rank of the
    replicate weights minus 1, among those that inform each estimate.
rake : mapping or list, optional
    Each column's totals or proportions in the population, such as
    ``{"region": {"north": 0.4, "south": 0.6}}``, to rake the weights to. A tuple of columns has
    their cells. A list of columns says that the weights were raked on them already.""",
    "incomplete": """\
incomplete : {"drop", "available", "impute", "mar"}, default "drop"
    "drop" uses the rows that have every answer. "available" takes each variable's distribution
    from everyone who answered it, for any number of waves, and assumes that answers are missing
    completely at random. The other two assume that whether an answer is missing depends only on
    the answers that were given. "impute" predicts each wave from the earlier ones, for results of
    the margins. "mar" estimates the joint table, of up to 4,096 cells, and models, and exact and
    simulated results, refuse it.
absorbing : label or list, optional
    Categories that nobody leaves, such as death. They are carried forward to every later wave.""",
    "text": """\
sep : str, optional
    The separator of a text file. By default a tab, semicolon, comma or bar, whichever fits.
encoding : str, optional
    By default UTF-8, UTF-16 or UTF-32, or else a guess at the code page.
decimal, thousands : str, optional
    The marks in numbers that are written as text. By default, as the numbers show them.""",
    "sampling": """\
The standard error is the delta method's. It takes the respondents as independent draws or, on a
`Survey`, follows the design.""",
    "unevenness": """\
The unevenness of k proportions q is 1 − H/H_max, with the diversity H = (1 − Σ q^(λ+1))/λ and
H_max = (1 − k^(−λ))/λ. At λ = 0, H is Shannon's entropy. This effect size has no sign, and its
estimate is biased upward by a term of order 1/n.""",
    "measure_columns": "``measure, variables, lam, estimate, std_error, conf_low, conf_high, n``",
    "test_columns": "``test, variables, statistic, dof, p_value, n``",
    "model_columns": (
        "``model, variables, statistic`` (G²), ``pearson, dof, p_value, aic, bic, converged, n``"
    ),
}


def without_iterators(arguments: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return arguments with lists in place of iterators, which could be read only once."""
    return {k: list(x) if isinstance(x, Iterator) else x for k, x in arguments.items()}


def documented(method: _Method) -> _Method:
    """Fill the shared sections, such as `$table`, into a docstring."""
    if method.__doc__:
        method.__doc__ = Template(inspect.cleandoc(method.__doc__)).substitute(
            _SECTIONS | REFERENCES
        )
    return method


class Topic(Enum):
    """The questions under which an accessor's repr lists its methods."""

    OVERVIEW = "What is there to say?"
    DIRECTION = "Which way did answers move?"
    LEVELS = "How is each variable answered?"
    TESTS = "Did anything change?"
    ASYMMETRY = "How far from symmetry?"
    MARGINS = "How far apart are the margins?"
    MODELS = "Why?"
    COMPARISONS = "Do groups or pairs differ?"
    TRIALS = "Did the treatment work?"
    RATERS = "Do raters agree?"
    CLASSIFIERS = "Is the classifier right?"
    CHAINS = "Where is the chain heading?"
    DROPOUT = "Who dropped out?"
    PLANNING = "How large must a study be?"
    OWN = "What of my own statistic?"
    ROWS = "Are these respondents' rows?"


class Analysis(NamedTuple):
    """The declaration of a public method that analyses a table."""

    function: Callable[..., Any]
    topic: Topic
    tests_a_pair: bool
    """Whether it returns a frame of tests of two variables, which `pairwise` can then run. That
    finds the analyses that estimate something in their own catalogue."""


ANALYSES: dict[str, Analysis] = {}
"""Every analysis by name. The repr, `pairwise` and the conformance tests go through these."""


def analysis(topic: Topic, *, tests_a_pair: bool = False) -> Callable[[_Method], _Method]:
    """Declare a method as an analysis, and fill the shared sections into its docstring."""

    def declare(method: _Method) -> _Method:
        ANALYSES[method.__name__] = Analysis(method, topic, tests_a_pair)
        return documented(method)

    return declare
