"""A quantity has one interval and one p-value under every name, and its faults are told."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ctab_accessor as ct
from tests.helpers import T, caught, respondents, square


def test_a_report_gives_a_share_one_p_value():
    report = square(T).ctab.report("change", ordered=False)
    expected = stats.binomtest(6, 9).pvalue
    assert report["share_changes"]["p_value"][2] == pytest.approx(expected)
    assert report["margins"]["p_value"][2] == pytest.approx(expected)


def test_pairwise_keeps_the_exact_test_where_a_pair_has_no_gaps():
    rows = respondents([[10, 5], [0, 10]], [1, 2]).assign(z=[1, 2, None, 1, 2] * 5)
    found = ct.survey(rows, list(rows), incomplete="available").pairwise("change", kind="net_shift")
    assert found["p_value"][0] == pytest.approx(2 / 2**5)
    assert found["interval"].tolist()[0] == "exact" != found["interval"][1]


def test_yes_and_no_are_one_test_with_new_people_in_each_wave():
    yes = {("a", "x"): 40, ("a", "y"): 61, ("b", "x"): 50, ("b", "y"): 50}
    rows = pd.concat(
        pd.DataFrame({wave: 1 * (np.arange(100) < k), "g": g}) for (g, wave), k in yes.items()
    )
    survey = ct.survey(rows, ["x", "y"], incomplete="available")
    found = survey.compare("margin_contrasts", by="g")
    z = 0.21 / np.sqrt((0.4 * 0.6 + 0.61 * 0.39 + 0.5) / 100)
    assert found["p_adjusted"].tolist() == pytest.approx([2 * stats.norm.sf(z)] * 2, abs=5e-4)
    within = survey.margin_contrasts(by="g")
    assert within["p_adjusted"].tolist() == pytest.approx(within["p_value"].tolist())


def test_staying_and_leaving_are_one_test_with_two_categories():
    tables = pd.concat(
        {"a": square([[30, 10], [9, 9]]), "b": square([[15, 25], [9, 9]])}, names=["g"]
    )
    found = tables.ctab.compare("transitions", by="g")
    assert found["p_adjusted"][0] == pytest.approx(2 * found["p_value"][0])


@pytest.mark.parametrize("name", ["margin_contrasts", "shares", "transitions", "pair_contrasts"])
def test_categories_of_different_scales_are_not_matched_by_position(name):
    votes = respondents([[9, 4], [2, 9]], ["no", "yes"])
    colours = respondents([[9, 1], [5, 9]], ["blue", "red"]).add_prefix("colour_")
    survey = ct.survey(votes.join(colours), ["x", "y", "colour_x", "colour_y"])
    pairs = {"vote": ("x", "y"), "colour": ("colour_x", "colour_y")}
    with caught(), pytest.raises(ct.TableError, match="different categories"):
        survey.compare(name, pairs=pairs)


def test_an_interaction_under_dropout_does_not_depend_on_the_groups_names(rng):
    n = 360
    rows = pd.DataFrame(rng.integers(2, size=(n, 3)), columns=["x", "y", "arm"])
    rows = rows.assign(y=rows.y.mask(rng.random(n) < 0.2), psu=np.arange(n) // 12)
    found = []
    for large, small in ("ab", "ba"):
        rows["g"] = np.where(rows.psu < 5, small, large)
        survey = ct.survey(rows, ["x", "y"], psu="psu", incomplete="mar")
        found.append(survey.compare("mean_difference", arm="arm", by="g")["p_value"])
    assert found[0].notna().all()
    assert found[0].tolist() == pytest.approx(found[1].tolist())


def test_ragged_votes_are_told():
    with pytest.raises(ct.TableError, match="differ in length"):
        ct.votes([[1, 2], [3]])


def test_mcc_of_a_truth_with_one_class_has_no_interval():
    with caught() as told:
        row = square([[9, 3], [0, 0]]).ctab.accuracy("mcc").iloc[0]
    assert told[-1].startswith("mcc has no standard error: the truth has a single class")
    assert row["estimate"] == 0
    assert np.isnan(row["conf_low"])


def test_compare_says_that_only_one_group_has_observations():
    rows = respondents().assign(g=pd.Categorical(["a"] * 48, ["a", "b"]))
    with pytest.raises(ct.TableError, match="in 'g' only 'a' has observations"):
        ct.survey(rows, ["x", "y"]).compare("kappa", by="g")
