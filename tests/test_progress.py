"""Long work shows its progress, in a form that suits where it goes."""

import sys

import numpy as np
import pytest

from ctab_accessor import _progress
from tests.helpers import T
from tests.studies.populations import batch


@pytest.fixture
def shown(capsys, monkeypatch):
    def run(delay, *, terminal):
        monkeypatch.setattr(_progress, "DELAY", delay)
        monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
        batch([T, T]).ctab.power_symmetry(
            [0, 1], by="group", interval="calibrated", n_resamples=99, rng=0
        )
        return capsys.readouterr().err

    return run


def test_short_work_is_silent(shown):
    assert shown(np.inf, terminal=True) == ""


def test_a_terminal_gets_a_bar(shown):
    bar = shown(0, terminal=True)
    assert " 50%\r" in bar
    assert bar.endswith("#] 100%\n")


def test_a_log_gets_whole_lines(shown):
    assert shown(0, terminal=False) == "power_symmetry: 50%\npower_symmetry: 100%\n"
