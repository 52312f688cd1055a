"""`incomplete="available"`, and comparisons, against literal influence values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import caught

WAVES = ["a", "b", "c", "d"]


@pytest.fixture
def rows(rng):
    n = 600
    latent = rng.normal(size=(n, 4)) + rng.normal(size=(n, 1)) + [0, 0.2, 0.1, 0.5]
    rows = pd.DataFrame(np.digitize(latent, [-0.6, 0.6]) + 1.0, columns=WAVES)
    rows = rows.mask(rng.random((n, 4)) < 0.3)
    return rows.assign(w=rng.uniform(1, 3, n), psu=np.arange(n) // 15, g=rng.choice(list("xyz"), n))


@pytest.fixture(params=["simple", "clustered"])
def setting(request, rows):
    """A survey, and functions for a mean with its contributions, and for their covariance."""
    clustered = request.param == "clustered"
    w = rows["w"] if clustered else 1 + 0 * rows["w"]

    def mean(values):
        own = w.where(values.notna())
        value = (own * values).sum() / own.sum()
        return np.append(value, (own * (values - value) / own.sum()).fillna(0))

    def covariance(each):
        c = np.atleast_2d(each)[:, 1:]
        c = c.reshape(len(c), 40, 15).sum(axis=2) * np.sqrt(40 / 39) if clustered else c
        return c @ c.T

    def check(row, found):
        assert row["estimate"] == pytest.approx(found[0])
        assert row["std_error"] ** 2 == pytest.approx(covariance(found).item())

    design = {"weights": "w", "psu": "psu"} if clustered else {}
    return ct.survey(rows, WAVES, incomplete="available", **design), mean, check, covariance


def chose(values, category):
    return (values == category).where(values.notna()).astype(float)


def test_each_margin_has_its_own_respondents(rows, setting):
    survey, mean, check, _ = setting
    check(survey.means().iloc[2], mean(rows["c"]))
    check(survey.shares().iloc[4], mean(chose(rows["b"], 2)))
    check(
        survey.margin_contrasts(dims=["a", "d"]).iloc[2],
        mean(chose(rows["d"], 3)) - mean(chose(rows["a"], 3)),
    )
    assert survey.means()["n"].tolist() == rows[WAVES].count().tolist()
    for change in (survey.change(dims=["a", "b"]), survey.pairwise("change", "consecutive")):
        check(change.iloc[0], mean(np.sign(rows["b"] - rows["a"])))
        check(change.iloc[1], mean(rows["b"]) - mean(rows["a"]))
        answered = rows[["a", "b"]].count(axis=1)
        assert change["n"][:2].tolist() == [(answered == 2).sum(), (answered > 0).sum()]


def test_the_wald_test_of_equal_means(rows, setting):
    survey, mean, _, covariance = setting
    gaps = np.array([mean(rows[x]) - mean(rows["a"]) for x in "bcd"])
    expected = gaps[:, 0] @ np.linalg.solve(covariance(gaps), gaps[:, 0])
    found = survey.homogeneity_test("trend").iloc[0]
    assert (found["statistic"], found["dof"]) == (pytest.approx(expected), 3)
    assert survey.homogeneity_test()["dof"].item() == 6


@pytest.mark.parametrize("name", ["relative_position", "ms1_measure"])
def test_nonlinear_measures_by_numerical_derivatives(rows, setting, name):
    survey, mean, check, _ = setting
    shares = np.array([mean(chose(rows[x], k)) for x in "ad" for k in (1, 2, 3)])

    def value(p):
        x, y = p.reshape(2, 3)
        if name == "relative_position":
            return x @ np.sign(np.arange(3) - np.arange(3)[:, None]) @ y
        return (x @ np.log2(2 * x / (x + y)) + y @ np.log2(2 * y / (x + y))) / 2

    slopes = [(value(shares[:, 0] + h) - value(shares[:, 0] - h)) / 2e-6 for h in 1e-6 * np.eye(6)]
    with caught():
        found = (
            survey.ms1_measure(dims=["a", "d"])
            if name == "ms1_measure"
            else survey.change(name, dims=["a", "d"])
        )
    check(found.iloc[0], np.append(value(shares[:, 0]), slopes @ shares[:, 1:]))


def test_groups_are_compared_on_anything(rows, setting):
    survey, mean, check, _ = setting

    def gap(values):
        return mean(values.where(rows["g"] == "x")) - mean(values.where(rows["g"] == "z"))

    def first(name, **options):
        found = survey.compare(name, by="g", reference="z", **options)
        assert set(found["group_2"]) == {"z"}
        return found.iloc[0]

    check(first("means"), gap(rows["a"]))
    check(first("shares"), gap(chose(rows["a"], 1)))
    check(first("transitions"), gap(chose(rows["b"], 1).where(rows["a"] == 1)))
    check(first("net_shift", dims=["a", "b"]), gap(np.sign(rows["b"] - rows["a"])))
    each = survey.category_agreement(by="g").query("category == 1")["estimate"].tolist()
    assert first("category_agreement")["estimate"] == pytest.approx(each[0] - each[2])
    # Conditional symmetry's parameter is the log odds ratio.
    model, measure = (first(x, dims=["a", "d"]) for x in ("CS", "log_odds_ratio"))
    assert_allclose(*(x[["estimate", "std_error"]].tolist() for x in (model, measure)), rtol=1e-6)


def test_pairs_are_compared_with_their_covariance(rows, setting):
    survey, mean, check, _ = setting
    found = survey.compare("mean_change", pairs={"trust": ("a", "b"), "joy": ("c", "d")}).iloc[0]
    a, b, c, d = (mean(rows[x]) for x in WAVES)
    check(found, b - a - (d - c))
    assert (found["group_1"], found["group_2"]) == ("trust", "joy")


def test_pairs_on_scales_of_their_own(rows):
    pairs = {"trust": ("a", "b"), "joy": ("c", "d")}
    worded = rows.assign(**rows[["c", "d"]].replace({1: "low", 2: "medium", 3: "high"}))
    found, expected = (
        ct.survey(x, WAVES).compare("net_shift", pairs=pairs) for x in (worded, rows)
    )
    assert_frame_equal(found, expected)


def test_a_rotating_panel_of_fifty_waves(rng):
    start = rng.integers(-3, 50, 4000)
    long = pd.DataFrame(
        {"id": np.arange(4000).repeat(4), "wave": (start[:, None] + np.arange(4)).ravel()}
    )
    long = long.assign(answer=rng.integers(5, size=len(long))).query("0 <= wave < 50")
    found = ct.survey(long, "answer", id="id", wave="wave", incomplete="available").means()
    assert_allclose(found["estimate"], long.groupby("wave")["answer"].mean())
    with pytest.raises(ct.TableError, match=r"no complete rows.*incomplete='available'"):
        ct.survey(long, "answer", id="id", wave="wave").shares()


def test_only_the_methods_that_drop_rows_warn(rows):
    survey = ct.survey(rows, WAVES)
    survey.agreement(), survey.transitions(), survey.pairwise("change")
    share = 1 - len(rows.dropna()) / len(rows)
    with pytest.warns(ct.TableWarning, match=f"That is {share:.0%} of 600.*'available'.*'mar'"):
        survey.shares()
    with caught(but="cannot be trusted") as texts:
        ct.survey(rows, WAVES, incomplete="available").ms2_measure()
        ct.survey(pd.concat([rows.dropna(), rows[:2].assign(a=np.nan)]), WAVES).means()
    assert ["That is" in x for x in texts] == [True, False]
    assert "'available'" not in texts[0]


def test_a_wave_that_nobody_answered_is_named(rows):
    rows["c"] = np.nan
    with pytest.warns(ct.TableWarning, match="Nobody answered 'c'"):
        found = ct.survey(rows, WAVES, incomplete="available").means()
    assert found["estimate"].isna().tolist() == [False, False, True, False]
    with pytest.raises(ct.TableError, match="nobody answered 'c'"):
        ct.survey(rows, WAVES).means()
