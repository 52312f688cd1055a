"""Progress within one table."""

import re
import sys

import pytest

import ctab_accessor as ct
from ctab_accessor import _progress


def test_one_long_fit_writes_plain_lines_to_a_log(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "DELAY", 0)
    ct.datasets.load("vision").ctab.fit("ML")
    written = capsys.readouterr().err
    assert written.startswith("Fitting: 0%, working for")
    assert written.endswith("100%\n")
    assert "\r" not in written


@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: x.collapsed_omega(interval="calibrated", rng=0),
        lambda x: x.collapsed_omega(interval="jackknife"),
        lambda x: x.agreement("fleiss"),
    ],
)
def test_one_table_shows_that_it_is_being_worked_on(monkeypatch, capsys, analyse):
    monkeypatch.setattr(_progress, "DELAY", 0)
    analyse(ct.datasets.load("vision").ctab)
    assert ": 0%, working for" in capsys.readouterr().err


def test_progress_can_be_turned_off_for_a_block_or_for_good(monkeypatch, capsys):
    def shows():
        ct.datasets.load("vision").ctab.fit("ML")
        return bool(capsys.readouterr().err)

    monkeypatch.setattr(_progress, "DELAY", 0)
    with ct.set_options():
        ct.set_options(progress=False)
        assert not shows()
        with pytest.raises(KeyError), ct.set_options(progress=True):
            raise KeyError(shows())
        assert not shows()
    assert shows()
    with pytest.raises(ct.TableError, match="True or False"):
        ct.set_options(progress="off")


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ct.datasets.load("vision").ctab.fit("ML")
    assert re.search(r"\rFitting \[#+\] 100%\n$", capsys.readouterr().err)
