"""Every route to a quantity gives the same row, for every analysis that estimates something."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import ctab_accessor as ct
from ctab_accessor._analysis.catalogue import estimators
from tests.conformance.common import ITEMS, seeded_rows, survey
from tests.helpers import caught

pytestmark = pytest.mark.filterwarnings("ignore::ctab_accessor.TableWarning")

OPTIONS = {
    "estimate": {"func": np.trace},
    "fit": {"model": "CS"},
    "treatment_effect": {"arm": "arm", "kind": "mean_difference"},
    "compare": {"measure": "net_shift"},
}
NAMES = sorted(estimators().keys() - {"ms2_measure"})
"""MS(2) has no form for two variables."""
PAIR = {"dims": ["x", "y"], "by": "g"}
LIMITS = ["estimate", "conf_low", "conf_high"]

every_estimator = pytest.mark.parametrize("name", NAMES)
some_designs = pytest.mark.parametrize(
    "design",
    [
        "simple",
        "available",
        *(pytest.param(x, marks=pytest.mark.slow) for x in ("clusters", "replicates")),
    ],
)


def subject_under(design):
    """So few people move that tests are exact. Only z has gaps, and those that attrition needs."""
    rows = seeded_rows(120)
    rows.loc[20:, "y"] = rows["x"]
    rows.loc[::9, "z"] = np.nan
    return survey(rows, design)


def direct(subject, name, **options):
    result = getattr(subject, name)(**OPTIONS.get(name, {}), **PAIR, **options)
    return result.params if name == "fit" else result


def as_compared(subject, name):
    """The rows that are compared and plotted: a departure's are the jackknife's."""
    if estimators()[name].unbiased_interval == "auto":
        return direct(subject, name)
    frame = direct(subject, name, interval="jackknife")
    return frame.assign(estimate=frame["corrected"])


@some_designs
@every_estimator
def test_pairwise_gives_the_methods_rows(name, design):
    subject = subject_under(design)
    found = subject.pairwise(name, [("x", "y"), ("x", "z")], by="g", **OPTIONS.get(name, {}))
    found = found[found.pop("pair") == "x, y"].reset_index(drop=True)
    expected = direct(subject, name).drop(columns="p_adjusted", errors="ignore")
    assert_frame_equal(found[expected.columns], expected)


@some_designs
@pytest.mark.parametrize("name", ["margin_contrasts", "pair_contrasts", "compare"])
def test_one_pair_has_the_methods_own_adjustment(name, design):
    subject = subject_under(design)
    found = subject.pairwise(name, [("x", "y")], by="g", **OPTIONS.get(name, {}))
    assert_allclose(found["p_adjusted"], direct(subject, name)["p_adjusted"])


@some_designs
@pytest.mark.parametrize("name", sorted({*NAMES} - {"compare"}))
def test_compare_subtracts_the_methods_rows(name, design):
    subject = subject_under(design)
    first, second = (x for _, x in as_compared(subject, name).groupby("g"))
    found = subject.compare(name, **OPTIONS.get(name, {}), **PAIR)
    with np.errstate(invalid="ignore"):
        expected = first["estimate"].to_numpy() - second["estimate"].to_numpy()
    assert_allclose(found["estimate"], np.where(np.isinf(expected), np.nan, expected), atol=1e-12)
    if design == "simple":
        is_known = found["estimate"].notna()
        errors = np.hypot(first["std_error"].to_numpy(), second["std_error"].to_numpy())
        assert_allclose(found["std_error"][is_known], errors[is_known], atol=1e-12)


@every_estimator
def test_the_forest_plot_draws_the_methods_rows(name):
    subject = subject_under("simple")
    expected = as_compared(subject, name)
    ax = subject.plot.measure(name, **OPTIONS.get(name, {}), **PAIR)
    drawn = ax.lines[0].get_xdata()
    labels = [x.get_text() for x in ax.get_yticklabels()]
    low, high = ax.get_xlim()
    segments = [x[:, 0] for x in ax.collections[0].get_segments() if len(x)]
    plt.close(ax.figure)
    is_departure = estimators()[name].unbiased_interval != "auto"
    estimate = expected["estimate"].clip(0, 1) if is_departure else expected["estimate"]
    assert_allclose(drawn[estimate.notna()], estimate.dropna())
    assert_allclose(segments, expected[LIMITS[1:]].dropna().clip(low, high))
    assert len(set(labels)) == len(expected)


@every_estimator
def test_sample_size_scales_the_methods_error(name):
    rows = seeded_rows(400, gaps=0.1 * (name == "attrition"))
    subject = survey(rows, "simple")
    options = {"interval": "wald"} if estimators()[name].unbiased_interval != "auto" else {}
    expected = direct(subject, name, **options)
    sizes = rows[["x", "y"]].notna().any(axis=1).groupby(rows["g"]).sum()
    n = expected["g"].map(sizes) if "g" in expected else sizes.sum()
    found = subject.sample_size(name, half_width=0.05, **OPTIONS.get(name, {}), **PAIR)
    needed = n * (stats.norm.ppf(0.975) * expected["std_error"] / 0.05) ** 2
    assert_allclose(found["n_required"], np.ceil(needed))


@pytest.mark.parametrize(
    ("kind", "name"), [(k, x.name) for x in estimators().values() for k in x.kinds if k != x.name]
)
def test_a_kind_stands_for_its_method(kind, name):
    implied = estimators()[name].kinds[kind]
    options = {"arm": "arm"} if name == "treatment_effect" else {}
    subject = survey(seeded_rows(r=2), "simple")
    if kind in ("kappa_jaccard", "kappa_masi"):
        subject = survey(
            seeded_rows().replace({x: {1: "a", 2: "b", 3: "c"} for x in ITEMS}), "simple"
        )
    assert_frame_equal(
        subject.compare(kind, **options, **PAIR),
        subject.compare(name, **implied, **options, **PAIR),
    )


@some_designs
def test_a_reports_frames_are_the_methods(design):
    subject = subject_under(design)
    report = subject.report("change", ordered=False, **PAIR)
    contrasts = subject.margin_contrasts(**PAIR)
    for name in ("margins", "share_changes"):
        assert_frame_equal(report[name][contrasts.columns], contrasts)
    assert_frame_equal(report["change_comparison"], subject.compare("margin_contrasts", **PAIR))
    assert_frame_equal(report["pairs"], subject.pair_contrasts(**PAIR))
    report = subject.report("change", **PAIR)
    assert_frame_equal(report["change"], subject.change(**PAIR))
    assert_frame_equal(report["means"][LIMITS], subject.means(**PAIR)[LIMITS])
    moves = report["moves"].query("measure != 'changed'")
    mobility = subject.mobility(["immobility", "upward", "downward"], **PAIR)
    assert_allclose(moves[LIMITS], mobility[LIMITS])


def test_what_has_no_test_has_no_power():
    with caught(), pytest.raises(ct.TableError, match=r"no power\. Pass half_width="):
        subject_under("simple").sample_size("shares")
