"""From a Stata file of a weighted, clustered panel to a tidy result file and a report.

Usage: python survey_workflow.py [FOLDER]. The panel is simulated, and is written there first.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ctab_accessor  # noqa: F401

ANSWERS = {1: "none", 2: "a little", 3: "some", 4: "a lot", 9: "refused"}


def simulate_panel(path):
    """Trust in the council before and after a reform, which raised it in the towns."""
    rng = np.random.default_rng(0)
    psu = np.arange(80).repeat(30)
    town = rng.random(len(psu)) < 0.5
    before = rng.normal(0, 0.3, 80)[psu] + rng.normal(size=len(psu))
    after = 0.7 * before + 0.4 * town + rng.normal(0, 0.2, 80)[psu] + rng.normal(0, 0.7, len(psu))
    rows = pd.DataFrame({"stratum": psu // 4, "psu": psu, "area": np.where(town, "town", "rural")})
    rows["weight"] = rng.lognormal(5, 0.4, len(psu))
    for name, trust in (("before", before), ("after", after)):
        answer = 1 + np.digitize(trust, [-0.8, 0, 0.8])
        rows[name] = np.where(rng.random(len(psu)) < 0.02, 9, answer)
    rows.to_stata(path, write_index=False, value_labels={"before": ANSWERS, "after": ANSWERS})


folder = Path(sys.argv[1] if len(sys.argv) > 1 else tempfile.mkdtemp(prefix="panel-"))
folder.mkdir(parents=True, exist_ok=True)
simulate_panel(folder / "panel.dta")

# Stata's value labels arrive as an ordered categorical, with "refused" at the top.
rows = pd.read_stata(folder / "panel.dta")
panel = rows.ctab.survey(
    ["before", "after"], weights="weight", strata="stratum", psu="psu", missing="refused"
)
print(panel, end="\n\n")

# How large is the change in each area? It is small in one, so the intervals are calibrated.
change = panel.collapsed_omega(lam=1, by="area", interval="calibrated", rng=0)
print(change[["area", "estimate", "conf_low", "conf_high", "n"]].round(3), end="\n\n")

# Do the areas differ? They share PSUs, and the comparison allows for that.
difference = panel.compare("collapsed_omega", lam=1, by="area")
print(difference[["group_1", "group_2", "estimate", "std_error", "p_value"]].round(4), end="\n\n")

change.to_csv(folder / "change.csv", index=False)
report = panel.report(by="area")
report.to_html(folder / "report.html")
print(*report.sentences, f"The results are in {folder}", sep="\n\n")
