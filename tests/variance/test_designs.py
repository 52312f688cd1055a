"""Design-based inference, against R's survey package and in simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import ctab_accessor as ct
from ctab_accessor._variance import stages
from tests.helpers import REFERENCE, reference, small_counts
from tests.studies.populations import as_survey, clustered_rows

pytestmark = small_counts

PANEL, R = reference("panel"), reference("survey")
ROWS = pd.read_csv(REFERENCE / "panel.csv").assign(
    id=lambda x: x.groupby(["stratum", "psu"]).ngroup(),
    population=lambda x: 10 + 3 * x.stratum,
    lonely=lambda x: x.stratum.where(x.id > 0, 0),
)
DESIGN = {"weights": "weight", "strata": "stratum", "psu": "psu"}
ANALYSES = [
    "wald_symmetry",
    "collapsed_submeasures",
    "kappa",
    "symmetry_test",
    "homogeneity_test",
    "pair_contrasts",
    "margin_contrasts",
    "compare_models",
    "decompose_mh",
]


def survey(rows=ROWS, **options):
    return rows.ctab.survey(["wave1", "wave2"], missing=np.nan, **options)


def assert_psi(result, expected):
    assert_allclose(result[["estimate", "std_error"]].iloc[-1], expected, rtol=1e-8)


def test_the_panel():
    full = survey(**DESIGN)
    assert_psi(survey(weights="weight").wald_symmetry(), PANEL["psi_weights_only"])
    assert_psi(full.wald_symmetry(), PANEL["psi_full_design"])
    assert_psi(full.wald_symmetry(by="region"), PANEL["psi_full_design_south"])
    d, row = PANEL["design_dof"], full.wald_symmetry().iloc[0]
    assert row["conf_high"] == pytest.approx(
        row["estimate"] + stats.t.ppf(0.975, d) * row["std_error"]
    )
    for test, key, q in (
        (full.symmetry_test(), "symmetry", 6),
        (full.homogeneity_test(), "homogeneity", 3),
    ):
        w = PANEL[f"wald_{key}_statistic"]
        expected = [
            w,
            q,
            stats.f.sf((d - q + 1) * w / (d * q), q, d - q + 1),
            PANEL["complete_rows"],
        ]
        assert_allclose(test[["statistic", "dof", "p_value", "n"]].iloc[0], expected, rtol=1e-8)
    assert "12 strata ('stratum'), 40 PSUs ('psu'); 28 degrees of freedom" in repr(full)
    assert "569 used, 37 left out" in repr(full)


def test_finite_population_correction():
    rows = ROWS.assign(fraction=ROWS.groupby("stratum").psu.transform("nunique") / ROWS.population)
    for column in ("population", "fraction"):
        assert_psi(survey(rows, fpc=column, **DESIGN).wald_symmetry(), R["fpc"])


@pytest.mark.parametrize("rule", R["single_psu"])
def test_a_stratum_with_one_psu(rule):
    options = {"weights": "weight", "strata": "lonely", "psu": "id"}
    assert_psi(survey(single_psu=rule, **options).wald_symmetry(), R["single_psu"][rule])
    with pytest.raises(
        ct.TableError,
        match=r"'lonely' has a stratum with a single PSU \(0\) in rows 0, 1.*single_psu=",
    ):
        survey(**options)


def replicated(name, rows=ROWS, **options):
    scheme = R["replicates"][name]
    factors = np.array(scheme["levels"])[[list(map(int, psu)) for psu in scheme["factors"]]]
    weights = pd.DataFrame(factors[ROWS.id] * ROWS[["weight"]].to_numpy()).add_prefix("r")
    return survey(
        rows.join(weights), weights="weight", replicate_weights=weights.columns, **options
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(
            (name, {"replicate_method": name})
            for name in ("jackknife", "brr", "bootstrap", "successive_difference")
        ),
        ("brr_mse", {"replicate_method": "brr", "mse": True}),
        ("fay", {"replicate_method": "fay", "fay_rho": 0.3}),
        (
            "stratified_jackknife",
            {
                "replicate_method": "jackknife",
                "replicate_scale": R["replicates"]["stratified_jackknife"]["scale"],
            },
        ),
    ],
)
def test_replicate_weights(name, options):
    expected, design = R["replicates"][name], replicated(name, **options)
    assert_psi(design.wald_symmetry(), expected["psi"])
    assert design.symmetry_test()["statistic"].item() == pytest.approx(expected["wald"], rel=1e-8)
    assert f"; {expected['dof']} degrees of freedom" in repr(design)


@pytest.mark.parametrize("model", R["rao_scott"])
def test_rao_scott(model):
    expected, row = R["rao_scott"][model], survey(**DESIGN).fit(model).summary.iloc[0]
    assert row["dof"] == expected["dof"]
    ours = [stats.chi2.sf(row["statistic"], row["dof"]), row["p_value"]]
    assert_allclose(ours, [expected["p_first_order"], expected["p_second_order"]], rtol=1e-6)
    assert row["p_value"] == pytest.approx(expected["p_at_observed"], abs=0.005)


def test_sandwich_errors():
    params = survey(**DESIGN).fit("QS").params
    assert_allclose(
        params[["estimate", "std_error"]].T, [R["qs_effects"], R["qs_std_errors"]], rtol=1e-6
    )


def test_domains_that_share_psus_are_compared_with_their_covariance():
    assert_psi(
        survey(**DESIGN).compare("wald_symmetry", by="region", interval="wald"),
        R["north_minus_south"],
    )
    scale = R["replicates"]["stratified_jackknife"]["scale"]
    jackknife = replicated(
        "stratified_jackknife", replicate_method="jackknife", replicate_scale=scale
    )
    assert_psi(
        jackknife.compare("wald_symmetry", by="region", interval="wald"),
        R["jackknife_north_minus_south"],
    )


@pytest.mark.parametrize("method", ANALYSES)
def test_the_scale_of_the_weights_and_the_order_of_the_rows_change_nothing(method):
    expected = getattr(survey(**DESIGN), method)(by="region")
    for scale in (1e-7, 1e6):
        rows = ROWS.assign(weight=scale * ROWS.weight).sample(frac=1, random_state=0)
        assert_frame_equal(
            getattr(survey(rows, **DESIGN), method)(by="region"), expected, rtol=1e-6
        )


@pytest.mark.parametrize(
    "method", ["collapsed_submeasures", "kappa", "pair_contrasts", "margin_contrasts"]
)
def test_equal_weights_give_the_plain_errors_but_for_the_divisor(method):
    plain, weighted = (
        getattr(x, method)()
        for x in (survey(ROWS.dropna()), survey(ROWS.dropna().assign(one=1), weights="one"))
    )
    assert_allclose(weighted["estimate"], plain["estimate"])
    assert_allclose(weighted["std_error"], plain["std_error"] * (569 / 568) ** 0.5)


def test_covariances_add_up_over_blocks_of_rows(monkeypatch):
    expected = survey(**DESIGN).homogeneity_test(by="region")
    monkeypatch.setattr(stages, "_VALUES_AT_A_TIME", 96)
    assert_frame_equal(survey(**DESIGN).homogeneity_test(by="region"), expected)


def test_residuals_use_the_design():
    design = survey(**DESIGN)
    cells, pairs = design.fit("S").cells, design.pair_contrasts()
    assert_allclose(
        cells[cells.wave1 < cells.wave2]["residual"], pairs["estimate"] / pairs["std_error"]
    )


@pytest.fixture(scope="module")
def replications():
    """A thousand clustered samples of a symmetric population, as domains in their own strata."""
    rng, population = np.random.default_rng(0), ct.latent_normal([0, 0], 0.5, [-0.6, 0, 0.6])
    rows = pd.concat([clustered_rows(rng, population).assign(sample=k) for k in range(1000)])
    rows["stratum"] += 100 * rows["sample"]
    return as_survey(rows, by="sample", design_dof=45), rows


@pytest.mark.slow
def test_five_percent_tests_keep_their_size(replications):
    design, rows = replications
    tests = pd.concat(
        [design.symmetry_test(), design.homogeneity_test(), design.homogeneity_test("trend")]
    )
    models = pd.concat([design.compare_models(["S", "QS", "LDPS"]), design.decompose_mh()])
    for result, name in ((tests, "test"), (models, "model")):
        assert (result["p_value"] < 0.05).groupby(result[name]).mean().between(0.03, 0.07).all()
    naive = rows.ctab.tabulate(["x", "y"], "sample").ctab.symmetry_test(by="sample")
    assert (naive["p_value"] < 0.05).mean() > 0.15


def test_the_standard_error_of_a_shift_matches_its_spread(replications):
    params = replications[0].fit("ML").params
    assert params["std_error"].mean() == pytest.approx(params["estimate"].std(), rel=0.07)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("weight", -1, "negative"),
        ("weight", np.inf, "infinite"),
        ("weight", np.nan, "missing"),
        ("weight", "heavy", "not numbers"),
        ("stratum", np.nan, "missing"),
        ("psu", " ", "missing"),
        ("population", 99, "vary within a stratum"),
    ],
)
def test_a_bad_design_value_names_the_column_and_rows(column, value, message):
    rows = ROWS.astype({column: object})
    rows.loc[[5, 77], column] = value
    with pytest.raises(ct.TableError, match=f"'{column}' has .*{message}.* in rows 5, 77"):
        survey(rows, fpc="population", **DESIGN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "wieght"}, "weights= names the unknown column 'wieght'"),
        ({"weights": ROWS.weight}, "name of one column"),
        ({"counts": "weight"}, "use weights="),
        ({"strata": "id", "psu": "id", "single_psu": "adjust"}, "0.0 degrees of freedom"),
        ({"psu": "id", "single_psu": "drop"}, "'certainty'"),
        ({"strata": "stratum", "fpc": "stratum"}, "fewer PSUs than were sampled"),
        ({"weights": "weight", "replicate_method": "brr"}, "only applies with replicate_weights="),
        ({"weights": "weight", "replicate_weights": ["psu", "stratum"]}, "'jackknife', 'brr'"),
        (
            {
                "weights": "weight",
                "replicate_weights": ["psu", "stratum"],
                "replicate_method": "brr",
            },
            "full weights",
        ),
        (
            {
                "weights": "weight",
                "replicate_weights": ["psu", "stratum"],
                "replicate_method": "fay",
            },
            "fay_rho=",
        ),
        ({**DESIGN, "replicate_weights": ["psu", "stratum"]}, "one or the other"),
    ],
)
def test_a_bad_design(options, message):
    with pytest.raises(ct.TableError, match=message):
        survey(**options)


def test_no_method_ignores_the_design():
    design = survey(**DESIGN)
    for test, method in [("symmetry_test", x) for x in ("exact", "bowker", "power")] + [
        ("homogeneity_test", "stuart_maxwell")
    ]:
        with pytest.raises(ct.TableError, match="no design-based form"):
            getattr(design, test)(method)
    assert design.symmetry_test("lr")["p_value"].item() == design.fit("S").summary["p_value"].item()
    with pytest.raises(ct.TableError, match="Drop n="):
        design.kappa(n=100)


def test_too_few_design_degrees_of_freedom():
    design = survey(ROWS[ROWS.stratum <= 2], **DESIGN)
    with pytest.raises(ct.TableError, match=r"too few design degrees of freedom \(4\)"):
        design.symmetry_test()
    with pytest.warns(ct.TableWarning, match="too few design degrees of freedom"):
        row = design.wald_symmetry().iloc[0]
    assert row["std_error"] > 0
    assert np.isnan(row["p_value"])


def test_a_domain_in_too_few_psus_gets_no_wald_test():
    design = survey(ROWS.assign(part=ROWS.stratum > 1), **DESIGN)
    with pytest.warns(ct.TableWarning, match="is NaN for part = 'False'"):
        assert design.symmetry_test(by="part")["p_value"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: x.power_symmetry(by="part"),
        lambda x: x.power_symmetry(by="part", interval="calibrated", n_resamples=99),
        lambda x: x.compare("kappa", by="part"),
        lambda x: x.fit("CS", by="part").params,
        lambda x: x.margin_contrasts(by="part"),
    ],
)
def test_a_domain_in_one_psu_gets_no_false_precision(analyse):
    rows = ROWS.assign(part=ROWS.id > 0)
    fay = replicated("fay", rows, replicate_method="fay", fay_rho=0.3)
    for design in (survey(rows, **DESIGN), fay):
        with pytest.warns(ct.TableWarning, match="single PSU for part = 'False'"):
            first = analyse(design).iloc[0]
        assert not np.isnan(first["estimate"])
        assert first[["std_error", "conf_low", "conf_high"]].isna().all()
