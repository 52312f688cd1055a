"""Draw picture.png and banner.png, which the README and the manual show. It needs Chromium."""

import os
import subprocess
import tempfile
from pathlib import Path

from matplotlib import pyplot as plt

import ctab_accessor as ct

docs = Path(__file__).resolve().parent

plot = ct.datasets.load("danish_polls_2_3").ctab.plot
figure, axes = plt.subplots(1, 2, figsize=(9.5, 3.3), layout="constrained", width_ratios=[1, 1.1])
plot.asymmetry(ax=axes[0])
plot.flows(ax=axes[1])
figure.savefig(docs / "picture.png", dpi=110)

rows = ct.read_responses(docs.parent / "examples" / "data" / "gss_abortion.sav")
tracker = rows.ctab.questionnaire(["abpoor", "abany", "abrape"], wave="year")
with tempfile.TemporaryDirectory() as folder:
    page = Path(folder) / "banner.html"
    tracker.banner(["sex"]).to_html(page)
    flags = [
        "--headless",
        "--hide-scrollbars",
        "--no-first-run",
        "--disable-gpu",
        "--disable-quic",
        "--disable-sync",
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={folder}",
        "--window-size=860,545",
        f"--screenshot={docs / 'banner.png'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # without which Chromium refuses to start as root
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)
