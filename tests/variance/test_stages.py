"""Designs of two stages, against formulas written out."""

import numpy as np
import pandas as pd
import pytest

import ctab_accessor as ct


def first_share(rows, **design):
    return ct.survey(rows, ["a", "b"], psu=["school", "pupil"], **design).shares().iloc[0]


def test_weights_come_from_the_stages_that_have_an_fpc():
    rows = pd.DataFrame({"school": np.arange(16) // 4, "pupil": np.arange(16)})
    rows = rows.assign(
        a=rows.school // 2, b=rows.pupil % 2, schools=np.where(rows.school < 2, 198, 2)
    )
    assert first_share(rows, strata="a", fpc="schools")["share"] == pytest.approx(0.99)


def test_lonely_strata_are_averaged_within_their_unit(rng):
    """R's survey scales each PSU's variance by its strata over those that have two units."""
    sizes = {(0, 0): 3, (0, 1): 1, (0, 2): 1, (1, 0): 4, (1, 1): 5, (2, 0): 6, (2, 1): 1}
    rows = pd.DataFrame([x for x, n in sizes.items() for _ in range(n)], columns=["school", "form"])
    n = len(rows)
    rows = rows.assign(
        pupil=range(n), a=np.arange(n) % 2, b=rng.integers(2, size=n), all=0, w=1.0, f1=0.5, f2=0.2
    )
    z = ((rows.a == 0) - (rows.a == 0).mean()) / n
    variance = 0.5 * 3 * z.groupby(rows.school).sum().var()
    for _, school in rows.groupby("school"):
        forms = z[school.index].groupby(school.form)
        variance += 0.5 * (0.8 * forms.size() * forms.var()).mean() * forms.ngroups
    found = first_share(
        rows, weights="w", strata=["all", "form"], fpc=["f1", "f2"], single_psu="average"
    )
    assert found["std_error"] == pytest.approx(np.sqrt(variance))
