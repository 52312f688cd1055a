"""What the plots draw, against the tidy frames, and whether their labels fit."""

import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.text import Text
from numpy.testing import assert_allclose

import ctab_accessor as ct
from tests.helpers import LEVELS, T, caught, respondents, small_counts, square
from tests.studies.populations import batch

pytestmark = small_counts

CTAB = square(T, LEVELS).ctab
GSS = ct.datasets.load("gss_spending")
KINDS = {
    "asymmetry": [],
    "margins": [],
    "flows": [],
    "cuts": [],
    "likert": [],
    "trend": [],
    "transitions": [],
    "residuals": ["QS"],
    "measure": ["collapsed_omega"],
}
AWKWARD = [
    "<script>",
    "=1+1",
    "$10k-$20k",
    "_x",
    r"$\broken{$",
    *(f"Associate professional and technical occupations {k}" for k in range(7)),
]


@pytest.fixture(autouse=True)
def _close_figures():
    plt.close("all")
    yield
    plt.close("all")


def image(ax):
    return ax.images[0].get_array().filled(np.nan)


def test_asymmetry():
    ax = CTAB.plot.asymmetry()
    excess = 100 * CTAB.pair_contrasts()["estimate"]
    assert_allclose(image(ax)[np.triu_indices(3, 1)], excess)
    assert_allclose(image(ax).T[np.triu_indices(3, 1)], -excess)
    lines = [text.get_text().replace("−", "-").split("\n") for text in ax.texts]
    assert [int(x[-1].strip("()")) for x in lines] == np.ravel(T).tolist()
    shown = [float(x[0]) if len(x) == 2 else np.nan for x in lines]
    assert_allclose(shown, image(ax).ravel(), atol=0.05)
    assert ax.images[0].get_clim() == pytest.approx((-excess.max(), excess.max()))
    assert [label.get_text() for label in ax.get_xticklabels()] == LEVELS


def test_margins():
    frame = CTAB.margin_contrasts()
    assert_allclose(
        [bar.get_height() for bar in CTAB.plot.margins().patches],
        [*frame["share_1"], *frame["share_2"]],
    )
    heights = [bar.get_height() for bar in GSS.ctab.plot.margins(by="year")[1].patches]
    assert_allclose(
        heights[3:6], GSS.sel(year=2014).sum(["environment", "big_city", "law_enforcement"]) / 1061
    )


def test_flows():
    ax = CTAB.plot.flows()
    bars = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in ax.patches]
    for (i, j), ribbon in zip(np.ndindex(3, 3), ax.collections[0].get_paths(), strict=True):
        x, y = ribbon.vertices.T
        for end, (top, bottom) in ((x.min(), bars[i]), (x.max(), bars[3 + j])):
            assert np.ptp(y[x == end]) == pytest.approx(T[i][j] / 48)
            assert top - 1e-9 <= y[x == end].min() < y[x == end].max() <= bottom + 1e-9


def test_flows_name_their_nodes_and_show_an_order_only_if_there_is_one():
    ordered, nominal = (square(T, x).ctab.plot.flows() for x in ([1, 2, 3], list("abc")))
    shares = np.sum(T, axis=1) / 48
    assert [x.get_text() for x in nominal.texts[:3]] == [
        f"{x} ({p:.0%})" for x, p in zip("abc", shares, strict=True)
    ]
    light = [np.diff([x.get_facecolor()[1] for x in ax.patches[:3]]) for ax in (ordered, nominal)]
    assert (light[0] > 0).all()
    assert not (light[1] > 0).all()


def test_flows_give_the_shares_of_a_middle_wave():
    ax = ct.table(np.arange(1, 9).reshape(2, 2, 2)).ctab.plot.flows()
    assert [x.get_text() for x in ax.texts[2:4]] == [f"{14 / 36:.0%}", f"{22 / 36:.0%}"]


def test_likert_is_centred_and_fits_25_items(rng):
    rows = pd.DataFrame(rng.integers(1, 6, (80, 25))).add_prefix("item ")
    ax = rows.ctab.survey(list(rows)).plot.likert(sort=True)
    names = [x.get_text() for x in ax.get_yticklabels()]
    assert (np.diff(rows[names].mean()) <= 1e-12).all()
    assert_allclose([x.get_width() for x in ax.patches[:25]], (rows[names] == 1).mean())
    assert_allclose([x.get_center()[0] for x in ax.patches[50:75]], 0, atol=1e-12)
    ax.figure.canvas.draw()
    boxes = [x.get_window_extent() for x in ax.get_yticklabels()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_trend():
    table = GSS.sel(year=2014).ctab
    ax, frame = table.plot.trend(), table.shares()
    assert_allclose(np.transpose([x.get_ydata() for x in ax.lines]).ravel(), frame["share"])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(
        [band.min(), band.max()], [frame["conf_low"][::3].min(), frame["conf_high"][::3].max()]
    )


def test_transitions():
    assert_allclose(image(CTAB.plot.transitions()), 100 * np.divide(T, np.sum(T, axis=1)[:, None]))
    for pooled in (False, True):
        panels = GSS.ctab.plot.transitions(by="year", pooled=pooled)
        expected = GSS.ctab.transitions(by="year", pooled=pooled)["estimate"]
        assert_allclose(np.ravel([image(ax) for ax in panels]), 100 * expected)


def test_measure():
    options = {"by": "year", "lam": [0, 1], "interval": "calibrated", "n_resamples": 99, "rng": 0}
    ax, frame = GSS.ctab.plot.measure("ms1_measure", **options), GSS.ctab.ms1_measure(**options)
    assert_allclose(ax.lines[0].get_xdata(), frame["estimate"])
    assert_allclose(
        [line[:, 0] for line in ax.collections[0].get_segments()], frame[["conf_low", "conf_high"]]
    )
    assert [label.get_text() for label in ax.get_yticklabels()][1:3] == ["2004, λ=1", "2014, λ=0"]


def test_cuts():
    ctab = ct.datasets.load("mobility_japan").ctab
    assert_allclose(
        image(ctab.plot.cuts(1))[np.triu_indices(3)], ctab.collapsed_submeasures(1)["estimate"]
    )


def test_residuals():
    assert_allclose(image(CTAB.plot.residuals("ME")).ravel(), CTAB.fit("ME").cells["residual"])
    panels = GSS.ctab.plot.residuals("MS2", by="year")
    assert_allclose(
        np.ravel([image(ax) for ax in panels]), GSS.ctab.fit("MS2", by="year").cells["residual"]
    )


def test_a_survey_is_plotted_with_its_weights():
    rows = respondents(T, [1, 2, 3]).assign(w=lambda x: x.y)
    survey = rows.ctab.survey(["x", "y"], weights="w")
    assert_allclose(
        [bar.get_height() for bar in survey.plot.margins().patches][3:],
        rows.groupby("y").w.sum() / rows.w.sum(),
    )


@pytest.mark.parametrize("kind", KINDS)
def test_it_draws_on_the_axes_given(kind):
    _, axes = plt.subplots(1, 3)
    assert getattr(CTAB.plot, kind)(*KINDS[kind], ax=axes[0]) is axes[0]
    if kind != "measure":
        plot = getattr(batch([T, T]).ctab.plot, kind)
        assert plot(*KINDS[kind], by="group", ax=axes[1:]).tolist() == axes[1:].tolist()
        with pytest.raises(ct.TableError, match="2 matplotlib Axes"):
            plot(*KINDS[kind], by="group", ax=axes[0])
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_labels_stay_text_and_fit(rng, kind):
    tables = {
        name: square(rng.poisson(mean, (12, 12)), AWKWARD)
        for name, mean in (("$a$", 1), ("empty", 0))
    }
    with caught():
        axes = getattr(pd.concat(tables, names=["g"]).ctab.plot, kind)(*KINDS[kind], by="g")
    ax = np.ravel(axes)[0]
    figure = ax.figure
    for spine in ax.spines.values():
        spine.set_position(("outward", 1))
    figure.canvas.draw()
    with_dollars = [text for text in figure.findobj(Text) if "$" in text.get_text()]
    assert with_dollars
    assert not any(text.get_parse_math() for text in with_dollars)
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()
    if kind in ("asymmetry", "residuals", "cuts"):
        for texts in (ax.get_yticklabels(), ax.texts[:24]):
            assert not any(
                a.overlaps(b) for a, b in combinations([x.get_window_extent() for x in texts], 2)
            )


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"measure"}))
def test_too_many_panels_are_refused_before_any_analysis(kind):
    # An analysis would warn of the empty groups.
    with pytest.raises(ct.TableError, match=r"Too many panels.*plot\.measure"):
        getattr(batch([T] + [np.zeros((3, 3))] * 48).ctab.plot, kind)(*KINDS[kind], by="group")


@pytest.mark.parametrize("kind", KINDS)
def test_without_matplotlib(monkeypatch, kind):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        getattr(CTAB.plot, kind)(*KINDS[kind])
