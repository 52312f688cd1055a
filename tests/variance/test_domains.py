"""Domains, replicate weights as they are published, and two-stage designs, against R's survey."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ctab_accessor as ct
from tests.helpers import REFERENCE, caught, panel_jackknife, panel_rows, panel_survey, reference

R, SCHEMES = reference("domains"), reference("survey")["replicates"]
ROWS = panel_rows().assign(id=lambda x: x.groupby(["stratum", "psu"]).ngroup())
SCHOOLS = pd.read_csv(REFERENCE / "schools.csv")


def mean_change(survey, **options):
    return survey.change("mean_change", **options)[["estimate", "std_error"]].to_numpy()


def dof_is(survey, dof, row=0, **options):
    with caught():
        found = survey.kappa(**options).iloc[row]
    return (found.conf_high - found.estimate) / found.std_error == pytest.approx(
        stats.t.ppf(0.975, dof)
    )


def with_replicates(factors, rows=ROWS, decimals=None, **options):
    weights = pd.DataFrame(np.asarray(factors)[rows.id] * rows[["weight"]].to_numpy()).add_prefix(
        "r"
    )
    weights = weights if decimals is None else weights.round(decimals)
    return panel_survey(
        rows.join(weights), strata=None, psu=None, replicate_weights=weights.columns, **options
    )


def factors_of(name):
    return np.array(SCHEMES[name]["levels"])[[list(map(int, x)) for x in SCHEMES[name]["factors"]]]


def test_two_stages():
    def survey(**options):
        return SCHOOLS.ctab.survey(["before", "after"], psu=["dnum", "snum"], **options)

    for options in ({}, {"weights": "pw"}):
        two = survey(fpc=["fpc1", "fpc2"], **options)
        assert_allclose(mean_change(two)[0], R["two_stages"], rtol=1e-8)
        assert_allclose(mean_change(two, by="stype")[0], R["two_stages_elementary"], rtol=1e-8)
        assert dof_is(two, R["two_stages_dof"][1], by="stype")
    assert_allclose(mean_change(survey(weights="pw"))[0], R["first_stage"], rtol=1e-8)
    with caught():
        wald, jackknife = (
            two.ms1_measure(interval=x)["std_error"].item() for x in ("wald", "jackknife")
        )
    assert jackknife == pytest.approx(wald, rel=0.3)
    with pytest.raises(ct.TableError, match="one column for each stage"):
        SCHOOLS.ctab.survey(["before", "after"], psu="dnum", fpc=["fpc1", "fpc2"])


def test_an_infinite_population_needs_no_correction():
    assert_allclose(
        mean_change(panel_survey(ROWS.assign(f=np.inf), fpc="f")), mean_change(panel_survey())
    )


def test_a_domain_has_the_degrees_of_freedom_of_its_own_psus():
    assert dof_is(panel_survey(), R["south_dof"], 1, by="region")
    assert dof_is(panel_survey(design_dof=5), 5, 1, by="region")
    emptied = ROWS.assign(weight=ROWS.weight * (ROWS.stratum > 2))
    dof = emptied.query("weight > 0").id.nunique() - 10
    assert dof_is(panel_survey(emptied), dof)
    assert f"; {dof} degrees of freedom" in repr(panel_survey(emptied))


def test_a_domain_with_one_psu_of_each_stratum_has_no_variance():
    with pytest.warns(ct.TableWarning, match="single PSU for lead = 'True'"):
        result = panel_survey(ROWS.assign(lead=ROWS.psu == 1)).kappa(by="lead")
    assert result["std_error"].isna().tolist() == [False, True]


def test_the_average_is_over_the_strata_of_the_domain():
    rows = ROWS.assign(lonely=ROWS.stratum.where(ROWS.id > 0, 0))
    survey = panel_survey(rows, strata="lonely", psu="id", single_psu="average")
    assert_allclose(mean_change(survey, by="region"), list(R["average"].values()), rtol=1e-8)


@pytest.mark.parametrize("scale", [1, 0.01])
def test_rounded_fay_weights_do_not_hide_a_single_psu(scale):
    rows = ROWS.assign(inside=ROWS.id == 3, weight=ROWS.weight * scale * 1.0137)
    survey = with_replicates(factors_of("fay"), rows, 2, replicate_method="fay", fay_rho=0.3)
    with pytest.warns(ct.TableWarning, match="single PSU for inside = 'True'"):
        result = survey.change("net_shift", by="inside")
    assert result["p_value"].isna().tolist() == [False, True]


def test_negative_weights_and_a_replicate_that_leaves_a_domain_empty():
    factors = np.vstack([R["empty_replicate"]["factors"], np.ones((37, 8))])
    rows = ROWS.assign(part=np.where(ROWS.id < 3, "in", None))
    survey = with_replicates(factors, rows, replicate_method="successive_difference", mse=True)
    with pytest.warns(ct.TableWarning, match="replicates have no observations.*left out"):
        assert_allclose(mean_change(survey, by="part")[0], R["empty_replicate"]["mean"], rtol=1e-8)


def test_stratified_replicates_need_their_scale(rng):
    factors = factors_of("stratified_jackknife")
    for variant in (factors, factors * rng.normal(1, 0.02, factors.shape)):
        with pytest.warns(ct.TableWarning, match="look stratified.*replicate_scale="):
            with_replicates(variant, replicate_method="jackknife")
    with caught() as warned:
        panel_jackknife()
        plain = factors_of("jackknife")
        with_replicates(plain * rng.normal(1, 0.02, plain.shape), replicate_method="jackknife")
    assert not warned


def test_an_empty_group_that_is_worked_on_alone(rng):
    rows = pd.DataFrame(rng.integers(4, size=(60, 6))).add_prefix("q")
    items, rows = list(rows), rows.assign(g=[0, 1] * 30, w=[0.0, 1.5] * 30)
    with pytest.warns(ct.TableWarning, match="no observations for g = '0'"):
        found = ct.survey(rows, items, "g", weights="w").shares()
    assert found.groupby("g")["std_error"].count().tolist() == [0, 24]
