"""One item, new people in each wave, and a weight for each wave."""

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct


@pytest.fixture
def rows(rng):
    rows = pd.DataFrame({"id": np.tile(np.arange(150), 2), "wave": np.repeat([1, 2], 150)})
    rows["x"] = np.tile(rng.integers(1, 4, 150), 2) + rng.integers(0, 2, 300)
    rows["g"] = rows.id % 2
    rows["w"] = rng.uniform(1, 3, 300) * rows.wave
    return rows


def test_one_item_is_a_survey(rows):
    survey = rows.ctab.survey("x")
    assert survey.means()["std_error"].item() == pytest.approx(rows.x.sem(ddof=0))
    np.testing.assert_allclose(
        survey.shares()["share"], rows.x.value_counts(normalize=True).sort_index()
    )
    gap = rows.groupby("g").x.mean().diff().iloc[1]
    assert survey.compare("means", by="g")["estimate"].item() == pytest.approx(-gap)
    effect = survey.treatment_effect("mean_difference", arm="g")
    assert effect["estimate"][0] == pytest.approx(gap)
    assert f"The mean is {rows.x.mean():.2f}" in survey.report().sentences[0]
    assert "effect of g “1”" in survey.report(arm="g").sentences[0]


def test_one_item_has_its_plots(rows):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    plot = rows.ctab.survey("x").plot
    for axes in (plot.likert(), plot.margins(), plot.trend("means"), plot.measure("means", by="g")):
        assert axes.has_data()
    pyplot.close("all")


def test_new_people_in_each_wave_are_independent_samples(rows):
    survey = rows.ctab.survey("x", wave="wave")
    change = survey.change().set_index("measure")
    assert list(change.index) == ["mean_change", "relative_position"]
    waves = rows.groupby("wave").x
    assert change["estimate"].iloc[0] == pytest.approx(waves.mean().diff().iloc[1])
    assert change["std_error"].iloc[0] == pytest.approx(np.hypot(*waves.sem(ddof=0)))
    assert survey.pairwise("change")["std_error"].tolist() == pytest.approx(
        change["std_error"].tolist()
    )
    assert not any("skipped" in x for x in survey.report().notes)


def test_each_wave_may_have_its_own_weight(rows):
    survey = rows.ctab.survey("x", id="id", wave="wave", weights="w")
    total = rows.groupby("wave").w.transform("sum")
    mean = (rows.w * rows.x).groupby(rows.wave).transform("sum") / total
    by_person = (rows.w * (rows.x - mean) / total * (2 * rows.wave - 3)).groupby(rows.id).sum()
    (row,) = survey.change("mean_change").to_dict("records")
    assert row["estimate"] == pytest.approx(mean.iloc[-1] - mean.iloc[0])
    assert row["std_error"] == pytest.approx(np.sqrt((by_person**2).sum() * 150 / 149))


def test_a_wave_without_an_answer_needs_no_weight(rows):
    rows.loc[:9, ["x", "w"]] = np.nan
    options = {"id": "id", "wave": "wave", "weights": "w"}
    found = rows.ctab.survey("x", **options).means(by="g")
    pd.testing.assert_frame_equal(found, rows[10:].ctab.survey("x", **options).means(by="g"))
    rows.loc[0, "x"] = 1
    with pytest.raises(ct.TableError, match="its wave's weight"):
        rows.ctab.survey("x", **options)


@pytest.mark.parametrize("options", [{}, {"id": "id", "weights": "w"}])
def test_dask_agrees(rows, options):
    parts = pytest.importorskip("dask.dataframe").from_pandas(rows, 3)
    found, expected = (ct.survey(x, "x", wave="wave", **options).change() for x in (parts, rows))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({}, "one item|two variables"),
        ({"wave": "wave"}, "new people in each wave"),
        ({"wave": "wave", "id": "id", "weights": "w"}, "longitudinal weight"),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.change("net_shift"),
        lambda x: x.transitions(),
        lambda x: x.symmetry_test(),
        lambda x: x.homogeneity_test("lr"),
        lambda x: x.pair_contrasts(),
        lambda x: x.collapsed_omega(),
        lambda x: x.fit("MH"),
        lambda x: x.agreement(),
        lambda x: x.accuracy(),
        lambda x: x.attrition(),
        lambda x: x.steady_state(),
        lambda x: x.table(),
        lambda x: x.pairwise("kappa"),
        lambda x: x.compare("net_shift", by="g"),
        lambda x: x.report("mobility"),
    ],
)
def test_what_needs_pairs_says_why_there_are_none(rows, options, why, call):
    with pytest.raises(ct.TableError, match=why):
        call(rows.ctab.survey("x", **options))
