"""On empty and degenerate groups, only the library's own warnings and errors are raised."""

import io
from contextlib import suppress

import numpy as np
import pytest
from matplotlib import pyplot as plt

import ctab_accessor as ct
from ctab_accessor._analysis.catalogue import estimators
from ctab_accessor._api.base import ANALYSES
from tests.compatibility.results import REPLICATES
from tests.conformance.common import ITEMS, outcomes, seeded_rows, survey
from tests.conformance.test_routes import OPTIONS
from tests.helpers import caught

FLAWS = {
    "no answers": lambda x: x.assign(x=np.nan, y=np.nan, z=np.nan),
    "no middle wave": lambda x: x.assign(y=np.nan),
    "no pairs": lambda x: x.assign(x=x.x.where(x.home > 0), y=x.y.where(x.home == 0)),
    "one respondent": lambda x: x[:1].assign(x=1, y=2, z=3),
    "one answer": lambda x: x.assign(x=2, y=2, z=2),
    "nobody moves": lambda x: x.assign(y=x.x, z=x.x),
    "everybody moves up": lambda x: x.assign(x=1, y=2, z=3),
    "no weight": lambda x: x.assign(**dict.fromkeys(["w", *REPLICATES], 0.0)),
    "one cluster and arm": lambda x: x[x.psu == x.psu.iloc[0]].assign(arm="p"),
}
QUICK = {("no middle wave", "available"), ("no answers", "simple"), ("one answer", "clusters")}


def cases():
    for flaw in FLAWS:
        for design in ("simple", "available", "clusters", "mar", "replicates"):
            marks = [] if (flaw, design) in QUICK else [pytest.mark.slow]
            yield pytest.param(flaw, design, marks=marks)


def exercise(subject, by):
    outcomes(subject, ["report"], may_refuse=ANALYSES, by=by)
    for name in estimators():
        options = {"dims": ITEMS[:2], "by": by, **OPTIONS.get(name, {})}
        with suppress(ct.TableError):
            if name != "compare":
                subject.compare(name, **options)
        with suppress(ct.TableError):
            subject.pairwise(name, "consecutive", by=by, **OPTIONS.get(name, {}))
    kinds = [{"kind": x} for x in ("change", "agreement", "battery", "classifiers", "mobility")]
    for options in [*kinds, {"arm": "arm", "baseline": "x"}, {"pairs": "consecutive"}]:
        with suppress(ct.TableError):
            assert subject.report(by=by, **options).to_text()


@pytest.mark.parametrize(("flaw", "design"), list(cases()))
def test_a_flawed_group_beside_a_sound_one_and_alone(flaw, design):
    rows = seeded_rows(80)
    flawed = FLAWS[flaw](rows[rows.g == "b"])
    both = rows.loc[[*rows.index[rows.g == "a"], *flawed.index]].copy()
    both.loc[flawed.index] = flawed
    with caught():
        exercise(survey(both, design), "g")
        with suppress(ct.TableError):
            exercise(survey(flawed, design, categories=[1, 2, 3]), None)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["change", "agreement", "battery", "classifiers", "mobility"])
def test_a_table_with_an_empty_group(kind):
    table = ct.tabulate(seeded_rows(80), ITEMS[:2], "g").reindex(g=["a", "b", "c"], fill_value=0)
    with caught():
        outcomes(table.ctab, may_refuse=ANALYSES, items=ITEMS[:2], by="g")
        table.ctab.report(kind).to_html(io.StringIO())
    assert not plt.get_fignums()
