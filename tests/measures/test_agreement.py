"""Agreement among raters, against R's irrCAC, statsmodels and the krippendorff package."""

import tracemalloc

import krippendorff
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.stats.inter_rater import aggregate_raters, cohens_kappa, fleiss_kappa

import ctab_accessor as ct
from tests import oracles
from tests.helpers import (
    LEVELS,
    T,
    caught,
    extended,
    panel_jackknife,
    panel_survey,
    reference,
    square,
)
from tests.studies.populations import batch, draw, rater_population

NUMBERS = ["estimate", "std_error"]
RATERS = list("abcd")


def arthritis():
    entry = reference("extended")["agreement_arthritis"]
    rows = pd.DataFrame(entry["patterns"], columns=list("abc")).assign(n=entry["frequency"])
    return rows.ctab.survey(list("abc"), counts="n", missing=0), entry


@pytest.fixture
def rows(rng):
    latent = rng.standard_normal((240, 1)) + 0.7 * rng.standard_normal((240, 4)) + [0, 0.2, 0, -0.3]
    ratings = pd.DataFrame(np.digitize(latent, [-0.8, 0, 1]), columns=RATERS).mask(
        rng.random((240, 4)) < 0.3
    )
    return ratings.assign(
        g=np.arange(240) % 2, w=rng.uniform(1, 3, 240), psu=rng.integers(30, size=240)
    )


def survey(rows, **options):
    return rows.ctab.survey(RATERS, missing=np.nan, **options)


@pytest.mark.parametrize("name", ["sclerosis", "arthritis"])
def test_reference_values(name):
    data, entry = arthritis() if name == "arthritis" else extended("agreement_sclerosis")
    data = getattr(data, "ctab", data)
    for weights, expected in entry["agreement"].items():
        result = data.agreement(
            list(expected), weights=None if weights == "unweighted" else weights
        )
        assert_allclose(result[NUMBERS], pd.DataFrame(expected).T, rtol=1e-6)
    assert_allclose(
        data.category_agreement()[NUMBERS], pd.DataFrame(entry["category_agreement"]), rtol=1e-6
    )


def test_it_equals_its_peers(rows):
    complete = rows[RATERS].dropna()
    fleiss = complete.ctab.tabulate(RATERS).ctab.agreement("fleiss")["estimate"].item()
    assert fleiss == pytest.approx(fleiss_kappa(aggregate_raters(complete.to_numpy(int))[0]))
    for weights, level in ((None, "nominal"), ("ordinal", "ordinal"), ("quadratic", "interval")):
        expected = krippendorff.alpha(rows[RATERS].T.to_numpy(), level_of_measurement=level)
        assert survey(rows).agreement("krippendorff", weights=weights)[
            "estimate"
        ].item() == pytest.approx(expected)


def test_design_based_errors_are_those_of_the_numerical_influence(rows):
    w, ratings = 1 - np.abs(np.subtract.outer(range(4), range(4))) / 3, rows[RATERS].to_numpy()
    result = survey(rows, weights="w", psu="psu").agreement(weights="linear")
    for name, estimate, std_error in result[["measure", *NUMBERS]].to_numpy():
        value = oracles.agreement(ratings, name, w, rows.w.values)
        moved = [
            oracles.agreement(ratings, name, w, rows.w.values * (1 + 1e-7 * (rows.psu.values == k)))
            for k in range(30)
        ]
        assert std_error == pytest.approx(
            np.sqrt(30 * np.var((np.array(moved) - value) / 1e-7, ddof=1)), rel=1e-5
        )
        assert estimate == pytest.approx(value, abs=2e-3 if name == "krippendorff" else 1e-12)


def test_ordinal_weights_enter_every_error(rows):
    table = np.array(pd.crosstab(rows.a, rows.b))

    def estimates(p):
        with caught():
            return square(p / 7).ctab.agreement(weights="ordinal")["estimate"].to_numpy()

    expected = [oracles.delta_method(lambda p, k=k: estimates(p)[k], table) for k in range(6)]
    assert_allclose(
        square(table).ctab.agreement(weights="ordinal")["std_error"], expected, rtol=1e-5
    )


def test_replicates_agree_with_linearisation():
    for method in ("agreement", "category_agreement"):
        linear, replicated = (
            getattr(x, method)(by="region")[NUMBERS] for x in (panel_survey(), panel_jackknife())
        )
        assert_allclose(replicated, linear, rtol=0.08)


def test_long_data_groups_and_pairs(rows, rng):
    wide = survey(rows, by="g", weights="w")
    long = (
        rows.reset_index()
        .melt(["index", "g", "w"], RATERS, "rater")
        .dropna()
        .sample(frac=1, random_state=0)
    )
    tall = long.ctab.survey("value", id="index", wave="rater", by="g", weights="w", missing=np.nan)
    for method in ("agreement", "category_agreement"):
        assert_frame_equal(
            getattr(tall, method)().filter(NUMBERS),
            getattr(wide, method)().filter(NUMBERS),
            rtol=1e-3,
        )
    each = survey(rows, by="g").agreement("gwet")
    difference = survey(rows).compare("agreement", by="g", coefficient="gwet")
    assert_allclose(
        difference[NUMBERS].iloc[0], [-each.estimate.diff()[1], np.hypot(*each.std_error)]
    )
    pairs = survey(rows).pairwise("agreement", "baseline", coefficient="cohen")
    assert_allclose(
        pairs["estimate"], [cohens_kappa(pd.crosstab(rows.a, rows[x]).values).kappa for x in "bcd"]
    )
    assert len(wide.plot.measure("agreement").get_yticklabels()) == 12


def test_thousands_of_raters_take_memory_for_their_ratings_alone(rng):
    subject = np.arange(20_000).repeat(3)
    rater = (rng.integers(1000, size=(20_000, 3)) + np.arange(3) * 1000).ravel()
    answer = np.where(rng.random(60_000) < 0.8, subject % 5, rng.integers(5, size=60_000))
    long = pd.DataFrame({"item": subject, "name": [f"w{x:x}" for x in rater], "label": answer})
    tracemalloc.start()
    result = long.ctab.survey("label", id="item", wave="name").agreement().set_index("measure")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # a byte for each rater and subject would be 60 MB
    assert result.loc["fleiss", "estimate"] == pytest.approx(
        fleiss_kappa(aggregate_raters(answer.reshape(-1, 3))[0])
    )


def test_recall_and_precision():
    result, counts = square(T).ctab.category_agreement(), np.array(T)
    assert_allclose(
        result[["given_x", "given_y"]].T, [np.diag(counts) / counts.sum(axis=k) for k in (1, 0)]
    )
    stay = square(T).ctab.transitions().query("from_category == to_category")
    assert_allclose(result[["given_x_low", "given_x_high"]], stay[["conf_low", "conf_high"]])
    assert (
        result["n"].tolist() == (counts.sum(axis=0) + counts.sum(axis=1) - np.diag(counts)).tolist()
    )


def test_a_matrix_of_weights_is_matched_by_label():
    table, linear = (
        square(T, LEVELS).ctab,
        square([[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]], LEVELS),
    )
    for weights in (linear.to_numpy(), linear.iloc[[1, 0, 2], [2, 0, 1]]):
        assert_allclose(
            table.agreement(weights=weights)[NUMBERS], table.agreement(weights="linear")[NUMBERS]
        )
        assert_allclose(table.kappa(weights)[NUMBERS], table.kappa("linear")[NUMBERS])
    lopsided = np.array([[1, 0.9, 0], [0.2, 1, 0.5], [0, 0.1, 1]])
    expected = cohens_kappa(np.array(T), weights=1 - lopsided)
    assert table.kappa(lopsided)["estimate"].item() == pytest.approx(expected.kappa)
    for weights, message in (
        (lopsided, "symmetric"),
        (1 - linear, "penalties"),
        (np.eye(2), "shape"),
        (square(np.eye(3)), "labels"),
    ):
        with pytest.raises(ct.TableError, match=message):
            table.agreement(weights=weights)


@pytest.mark.parametrize("raters", [2, 5])
@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.85, 0.15], [0.1, 0.4, 0.3, 0.2]])
@pytest.mark.parametrize("accuracy", [0.3, 0.75, 0.97])
def test_intervals_cover_with_fifty_subjects(rng, raters, shares, accuracy):
    population = rater_population(shares, accuracy, raters)
    weights = "quadratic" if len(shares) > 2 else None
    with caught():
        truth = batch([population]).ctab.agreement(by="group", weights=weights)["estimate"]
        result = batch(draw(rng, population, 50, 1000)).ctab.agreement(by="group", weights=weights)
    result = result.assign(truth=np.tile(truth, 1000)).dropna(subset="estimate")
    assert (
        result.truth.between(result.conf_low, result.conf_high).groupby(result.measure).mean().min()
        >= 0.92
    )
    assert result.conf_high.max() <= 1
    assert result.query("measure == 'percent'").conf_low.min() >= 0


def test_kappa_warns_past_its_range():
    with pytest.warns(ct.TableWarning, match=r"reaches past.*interval='auto'"):
        assert square([[9, 1], [0, 8]]).ctab.kappa(interval="wald")["conf_high"].item() > 1


def test_what_has_no_agreement_says_why(rows):
    with pytest.warns(ct.TableWarning, match="cohen, fleiss, krippendorff is NaN.*one category"):
        result = square([[9, 0], [0, 0]]).ctab.agreement()
    assert result["estimate"].isna().tolist() == [False, True, True, False, False, True]
    with pytest.raises(ct.TableError, match="there is one item"):
        survey(rows).agreement(dims="a")
    apart = rows.assign(a=rows.a.where(rows.g == 0), b=rows.b.where(rows.g == 1))
    with pytest.raises(ct.TableError, match="No subject has two ratings"):
        survey(apart).agreement(dims=["a", "b"])


def test_many_categories_of_which_a_subject_has_few(rng):
    codes = rng.integers(150, size=(900, 1)) + rng.integers(3, size=(900, 4))
    rows = pd.DataFrame(codes, columns=RATERS).mask(rng.random(codes.shape) < 0.3)
    rows["g"] = rng.integers(2, size=900)
    options = {"by": "g", "missing": [None], "categories": range(152)}
    found = ct.survey(rows, RATERS, **options).agreement("krippendorff")
    for g, own in rows.groupby("g"):
        alpha = krippendorff.alpha(own[RATERS].T.to_numpy(), level_of_measurement="nominal")
        assert found["estimate"][g] == pytest.approx(alpha)
    # The share of agreements is a mean over the subjects with two ratings.
    found = ct.survey(rows, RATERS, **options).agreement("percent")
    for g, own in rows.groupby("g"):
        x = own[RATERS].dropna(thresh=2).to_numpy()
        k = np.isfinite(x).sum(axis=1)
        agreed = ((x[:, None] == x[..., None]).sum(axis=(1, 2)) - k) / (k * (k - 1))
        assert_allclose(found[NUMBERS].iloc[g], [agreed.mean(), agreed.std() / len(x) ** 0.5])
