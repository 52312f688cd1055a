"""`format_results`: any result as text."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ctab_accessor as ct
from tests.helpers import T, respondents, square


def one_row(**columns):
    return ct.format_results(pd.DataFrame(columns, index=[7])).loc[7].to_dict()


def test_an_estimate_its_interval_and_its_p_value():
    found = one_row(
        measure="net_shift",
        lam=np.nan,
        estimate=0.19,
        conf_low=-0.004,
        conf_high=0.2912,
        p_value=4e-4,
        n=1200.0,
    )
    assert found == {
        "Measure": "Net shift",
        "Estimate (CI)": "0.19 (0.00 to 0.29)",
        "p": "< 0.001",
        "n": "1,200",
    }


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.0304, 0.0131, 0.0473), "0.030 (0.013 to 0.047)"),
        ((-1.5, -3.25, 0.2), "−1.50 (−3.25 to 0.20)"),
        ((1234567.8, 1e6, 1.5e6), "1,234,568 (1,000,000 to 1,500,000)"),
        ((np.inf, 0.4, np.inf), "∞ (0.40 to ∞)"),
    ],
)
def test_the_decimals_follow_the_interval(values, text):
    columns = dict(zip(["estimate", "conf_low", "conf_high"], values, strict=True))
    assert one_row(**columns) == {"Estimate (CI)": text}


def test_a_p_value_shows_which_side_of_the_level_it_is():
    frame = pd.DataFrame({"p_value": [0.04996, 0.0496, 0.05, 0.2, np.nan]})
    assert ct.format_results(frame)["p"].tolist() == ["0.04996", "0.0496", "0.050", "0.200", ""]


def test_a_jackknife_interval_is_shown_with_the_corrected_estimate():
    polls = ct.datasets.load("danish_polls_1_2").ctab
    both = pd.concat([polls.wald_symmetry(interval=x) for x in ("jackknife", "calibrated")])
    before = both.copy()
    text = ct.format_results(both, digits=3)
    assert [x.split()[0] for x in text["Estimate (CI)"]] == ["0.020", "0.031"]
    assert text["Note"].tolist() == ["bias-corrected estimate", ""]
    assert_frame_equal(both, before)


def test_every_result_becomes_text_without_empty_columns():
    rows = respondents(5 * np.array(T), [1, 2, 3]).assign(year_of=lambda x: 2020 + x.index % 2)
    survey = ct.survey(rows, ["x", "y"])
    frames = [
        *survey.report("change", by="year_of").frames.values(),
        *survey.report("agreement").frames.values(),
        *survey.report(arm="year_of", baseline="x").frames.values(),
        *survey.banner("year_of").frames.values(),
        survey.fit("QS").params,
        survey.sample_size("net_shift"),
    ]
    for frame in frames:
        text = ct.format_results(frame)
        assert text.index.equals(frame.index)
        assert all(isinstance(x, str) and x != "nan" for x in text.to_numpy().flat)
        assert text.ne("").any().all()
        assert [x for x in text if "_" in x] in ([], ["year_of"])
        assert not any(len(x.partition(".")[2]) > 6 for x in text.to_numpy().flat if " " not in x)
    assert ct.format_results(survey.means(by="year_of"))["year_of"][0] == "2020"


def test_bad_input():
    with pytest.raises(ct.TableError, match=r"\.summary"):
        ct.format_results(square(T).ctab.fit("S"))
    with pytest.raises(ct.TableError, match="digits="):
        ct.format_results(square(T).ctab.kappa(), digits=-1)
