"""Which way, by how much, and between which waves: a two-arm trial and a three-wave panel."""

from pathlib import Path

import numpy as np
import pandas as pd

import ctab_accessor as ct  # noqa: F401

DATA = Path(__file__).parent / "data"
RESULT = ["estimate", "conf_low", "conf_high"]


def show(question, frame, answer):
    print(question, frame.round(3).to_string(index=False), answer, "", sep="\n")


trial = pd.read_csv(DATA / "arthritis.csv").ctab.survey(
    ["baseline", "month_5"], by="arm", counts="patients", missing=np.nan
)
show(
    "How far did self-assessments of arthritis move in five months?",
    trial.change(["net_shift", "mean_change"])[["arm", "measure", *RESULT]],
    "Up in both arms.",
)
show(
    "Did the treated move more?",
    trial.compare("change", kind="mean_change")[["group_1", "group_2", *RESULT, "p_value"]],
    "Yes, by about a third of a point.",
)

panel = pd.read_csv(DATA / "muscatine.csv").ctab.survey(
    ["1977", "1979", "1981"], counts="children", categories=["no", "yes"], missing=np.nan
)
show(
    "How many children were obese, of those who were measured all three times?",
    panel.shares().query("category == 'yes'")[["variable", *RESULT]],
    "About one in five.",
)
show(
    "Between which surveys did that change? Each step uses all who were measured twice.",
    panel.pairwise("change", "consecutive", kind="net_shift")[["pair", *RESULT, "p_adjusted"]],
    "It rose in the first step. The second shows no clear change.",
)
show(
    "Where did children go from one survey to the next?",
    panel.transitions(pooled=True)[["from_category", "to_category", *RESULT, "n"]],
    "Seven in ten obese children stayed so, and one in ten of the others became obese.",
)
