"""A labelled value is a code with a name: the code identifies it, orders it and scores it."""

import io
import pickle
import struct
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctab_accessor as ct
from ctab_accessor._io.labelled import _declared_missing

pyreadstat = pytest.importorskip("pyreadstat")

ANCHORS = {1: "Low", 4: "Middle", 7: "High"}
MOVES = pd.DataFrame({"a": [1, 2, 3, 4, 4], "b": [2, 3, 4, 7, 7]})
"""With codes as scores, the changes are 1, 1, 1, 3 and 3."""


def through(folder, rows, labels, kind="sav", **options):
    """Write rows with value labels, for every column or by column, and read them again."""
    if not set(labels) <= set(rows):
        labels = dict.fromkeys(rows, labels)
    path = folder / f"rows.{kind}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        write = getattr(pyreadstat, f"write_{kind}")
        write(rows, str(path), variable_value_labels=labels, **options)
    return ct.read_responses(path)


def mean_change(subject, **options):
    return subject.change("mean_change", interval=None, **options)["estimate"].item()


@st.composite
def labelled_rows(draw):
    codes = draw(st.lists(st.integers(-9, 30), min_size=2, max_size=7, unique=True))
    answers = st.lists(st.sampled_from(codes), min_size=6, max_size=6)
    rows = pd.DataFrame({"a": codes + draw(answers), "b": codes[::-1] + draw(answers)})
    texts = st.sampled_from(["-", "Low", "low", "High", "Agree", "3", ".", "Très bien"])
    labels = draw(st.dictionaries(st.sampled_from(codes), texts, min_size=1))
    return rows, {"a": labels, "b": draw(st.sampled_from([labels, {}]))}


@pytest.mark.filterwarnings("ignore::ctab_accessor.TableWarning")
@pytest.mark.parametrize("kind", ["sav", "dta"])
@settings(max_examples=60)
@given(labelled_rows())
def test_any_labels_give_the_estimates_of_the_bare_codes(tmp_path_factory, kind, case):
    bare, labels = case
    rows = through(tmp_path_factory.mktemp("x"), bare, {k: x for k, x in labels.items() if x}, kind)
    for subject in (rows.ctab.survey(["a", "b"]), pd.crosstab(rows.a, rows.b).ctab):
        np.testing.assert_allclose(subject.means()["estimate"], bare.mean(), atol=1e-12)
        shift = subject.change("net_shift", interval=None)["estimate"].item()
        assert shift == pytest.approx(np.sign(bare.b - bare.a).mean())
        same = subject.agreement("percent", interval=None)["estimate"].item()
        assert same == pytest.approx((bare.a == bare.b).mean())


def test_a_scale_from_0_to_10_keeps_its_mean(tmp_path):
    bare = pd.DataFrame({"a": range(11), "b": range(11)})
    rows = through(tmp_path, bare, {0: "Not at all", 10: "Extremely"}, "dta")
    assert rows.ctab.survey(["a", "b"]).means()["estimate"].tolist() == pytest.approx([5, 5])


def long(rows):
    melted = rows.reset_index().melt("index", ["a", "b"])
    return melted.ctab.survey("value", id="index", wave="variable", waves=["a", "b"])


def wide(rows):
    return rows.ctab.survey(list(rows))


def by_parquet(rows):
    pytest.importorskip("pyarrow")
    return wide(pd.read_parquet(io.BytesIO(rows.to_parquet())))


def by_dask(rows):
    dd = pytest.importorskip("dask.dataframe")
    return ct.survey(dd.from_pandas(rows, 2), ["a", "b"])


ROUTES = {
    "survey": wide,
    "rename": lambda rows: wide(rows.rename(columns={"a": "x", "b": "y"})),
    "filter": lambda rows: wide(rows[rows.b != "Low"]),
    "melt": long,
    "concat": lambda rows: wide(pd.concat([rows, rows], ignore_index=True)),
    "merge": lambda rows: wide(rows[["a"]].merge(rows[["b"]], left_index=True, right_index=True)),
    "crosstab": lambda rows: pd.crosstab(rows.a, rows.b).ctab,
    "tabulate": lambda rows: rows.ctab.tabulate(["a", "b"]).ctab,
    "objects": lambda rows: wide(pd.DataFrame(rows.astype(object).to_numpy(), dtype=object)),
    "text": lambda rows: wide(rows.astype(str)),
    "pickle": lambda rows: wide(pickle.loads(pickle.dumps(rows))),
    "parquet": by_parquet,
    "dask": by_dask,
}


@pytest.mark.parametrize("route", ROUTES)
def test_codes_survive_wrangling(tmp_path, route):
    assert mean_change(ROUTES[route](through(tmp_path, MOVES, ANCHORS))) == pytest.approx(1.8)


def test_codes_survive_melting_columns_with_different_labels(tmp_path):
    rows = through(tmp_path, MOVES, {"a": ANCHORS, "b": ANCHORS | {2: "Lowish"}})
    assert mean_change(wide(rows)) == pytest.approx(1.8)
    assert mean_change(long(rows)) == pytest.approx(1.8)


def test_renamed_categories_are_told_that_they_lost_their_codes(tmp_path):
    rows = through(tmp_path, MOVES * 2, {2 * k: f"point {x}" for k, x in enumerate("abcdefg", 1)})
    renamed = rows.assign(**{x: rows[x].cat.rename_categories(list("tuvwxyz")) for x in rows})
    with pytest.warns(ct.TableWarning, match="lost the codes"):
        wide(renamed)


def test_codes_that_share_a_label_stay_apart(tmp_path):
    labels = {1: "Low", 2: "-", 3: "-", 4: "Middle", 5: "-", 6: "-", 7: "High"}
    rows = through(tmp_path, pd.DataFrame({"a": [2, 3, 1], "b": [5, 6, 1]}), labels)
    assert mean_change(wide(rows)) == pytest.approx(2)
    assert rows.a.tolist() == ["- (2)", "- (3)", "Low"]
    assert wide(rows).shares(missing="-")["n"].max() == 1
    merged = wide(rows).shares(categories=["Low", "-", "High"])
    assert merged["count"].tolist() == [1, 2, 0, 1, 2, 0]


def test_two_schools_with_one_name_are_two_psus(tmp_path):
    bare = pd.DataFrame({"a": [1, 2] * 4, "b": [2, 1] * 4, "school": [1, 1, 2, 2, 3, 3, 4, 4]})
    names = {"school": {1: "St Mary", 2: "St Mary", 3: "Oak", 4: "Elm"}}
    survey = through(tmp_path, bare, names).ctab.survey(["a", "b"], psu="school")
    assert "3 degrees of freedom" in repr(survey)


@pytest.mark.parametrize("missing", [9, "Refused"])
def test_missing_takes_a_code_or_its_label(tmp_path, missing):
    bare = pd.concat([MOVES, pd.DataFrame({"a": [9], "b": [1]})])
    rows = through(tmp_path, bare, ANCHORS | {9: "Refused"})
    assert mean_change(rows.ctab.survey(["a", "b"], missing=missing)) == pytest.approx(1.8)


def test_categories_take_codes_or_labels(tmp_path):
    survey = wide(
        through(tmp_path, pd.DataFrame({"a": [1, 1, 4], "b": [4, 9, 9]}), {1: "x", 4: "y", 9: "z"})
    )
    assert mean_change(survey, categories=["x", "y", "z"]) == pytest.approx(16 / 3)
    assert mean_change(survey, categories=[1, 4, 9]) == pytest.approx(16 / 3)
    assert mean_change(survey, categories=["z", "y", "x"]) == pytest.approx(-16 / 3)
    assert mean_change(survey, categories={"x": 1, "y": 2, "z": 3}) == pytest.approx(4 / 3)


def test_an_age_stays_a_number_and_its_labels_can_be_named(tmp_path):
    bare = pd.DataFrame({"a": [-9, 20, 35, 51, 80], "b": [30, 21, 36, 52, 80]})
    rows = through(tmp_path, bare, {-9: "Refused", 80: "80 or over"})
    assert rows.a.tolist() == bare.a.tolist()
    assert mean_change(rows.ctab.survey(["a", "b"], missing="Refused")) == pytest.approx(0.75)


def test_a_stray_code_is_told(tmp_path):
    labels = dict(enumerate("abcde", 1)) | {99: "Refused"}
    rows = through(tmp_path, pd.DataFrame({"a": [1, 2, 98], "b": [3, 4, 5]}), labels)
    assert len(rows.a.cat.categories) == 7
    with pytest.warns(ct.TableWarning, match="'98' lies far outside"):
        wide(rows)


def test_a_labelled_code_far_from_the_others_is_told_where_it_is_scored(tmp_path):
    labels = {1: "a", 2: "b", 3: "c", 99: "Moved away"}
    survey = wide(through(tmp_path, pd.DataFrame({"a": [1, 2, 99], "b": [3, 2, 1]}), labels))
    survey.shares()
    with pytest.warns(ct.TableWarning, match="scored 'Moved away' as 99"):
        survey.means()


def test_labels_that_are_other_numbers_than_their_codes_are_told(tmp_path):
    rows = through(tmp_path, MOVES, {k: str(k - 1) for k in range(1, 8)})
    with pytest.warns(ct.TableWarning, match="differ from the numbers in the labels"):
        assert wide(rows).means()["estimate"][0] == pytest.approx(2.8)
    assert wide(rows).means(categories=range(7))["estimate"][0] == pytest.approx(1.8)


def test_a_reworded_label_is_matched_by_its_code(tmp_path):
    rows = through(tmp_path, MOVES, {"a": ANCHORS, "b": ANCHORS | {4: "So-so"}})
    with pytest.warns(ct.TableWarning, match="4 is 'Middle' and 'So-so'"):
        assert mean_change(wide(rows)) == pytest.approx(1.8)


def test_a_label_with_two_codes_is_told(tmp_path):
    bare = pd.DataFrame({"a": [0, 0, 1], "b": [2, 1, 2]})
    rows = through(tmp_path, bare, {"a": {0: "No", 1: "Yes"}, "b": {1: "No", 2: "Yes"}})
    with pytest.warns(ct.TableWarning, match="'No' has the code 0 in a and 1 in b"):
        assert mean_change(wide(rows)) == pytest.approx(1 / 3)


def test_weight_by_is_told_with_the_name_of_the_variable(tmp_path):
    rows = pd.DataFrame({"remark": ["x" * 20] * 2, "a": [1, 2], "FinalWeight_2024": [1.5, 0.5]})
    through(tmp_path, rows, {}, column_labels=["Odd", "Label", None], missing_ranges={"a": [9]})
    content = bytearray((tmp_path / "rows.sav").read_bytes())
    struct.pack_into("=i", content, 76, 5)  # the text takes three places of eight bytes
    (tmp_path / "rows.sav").write_bytes(content)
    with pytest.warns(ct.TableWarning, match="weights='FinalWeight_2024'"):
        ct.read_responses(tmp_path / "rows.sav")


def test_a_missing_range_may_have_an_open_end():
    values = pd.Series([-9, -1, 0, 99, np.nan])
    assert values[_declared_missing(values, [{"lo": np.nan, "hi": -1}])].tolist() == [-9, -1]
    assert values[_declared_missing(values, [{"lo": 90, "hi": np.nan}])].tolist() == [99]
