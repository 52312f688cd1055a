"""Progress within one table."""

import ctab_accessor as ct
from ctab_accessor import _progress


def test_one_long_fit_writes_plain_lines_to_a_log(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "DELAY", 0)
    ct.datasets.load("vision").ctab.fit("ML")
    written = capsys.readouterr().err
    assert written.startswith("Fitting: 0%, working for")
    assert written.endswith("100%\n")
    assert "\r" not in written
