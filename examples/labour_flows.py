"""Gross flows between labour-market states, from raking to totals. The panel is simulated."""

import numpy as np
import pandas as pd

import ctab_accessor as ct

STATES = ["employed", "unemployed", "inactive"]
POPULATION = {
    "age": {"16-24": 9_000_000, "25-54": 33_000_000, "55-74": 19_000_000},
    "sex": {"men": 30_000_000, "women": 31_000_000},
}

rng = np.random.default_rng(0)
n = 6000
age = rng.choice(3, n, p=[0.08, 0.52, 0.40])  # the young answer less often than they should
shares = np.array([[0.5, 0.1, 0.4], [0.82, 0.04, 0.14], [0.45, 0.02, 0.53]])
moves = np.array([[0.96, 0.015, 0.025], [0.26, 0.52, 0.22], [0.04, 0.03, 0.93]])
first = rng.multinomial(1, shares[age]).argmax(axis=1)
rows = pd.DataFrame(
    {
        "age": np.array(list(POPULATION["age"]))[age],
        "sex": rng.choice(list(POPULATION["sex"]), n, p=[0.46, 0.54]),
        "area": rng.integers(200, size=n),
        "Q1": np.array(STATES)[first],
        "Q2": np.array(STATES)[rng.multinomial(1, moves[first]).argmax(axis=1)],
    }
)

panel = ct.survey(rows, ["Q1", "Q2"], psu="area", categories=STATES, rake=POPULATION)
print(panel, end="\n\n")

flows = panel.totals("flows").set_index(["from_category", "to_category"])
print("Gross flows, in thousands:")
print((flows[["estimate", "conf_low", "conf_high"]] / 1000).round(), end="\n\n")

print("The chances of each move, with their design effects:")
columns = ["from_category", "to_category", "estimate", "design_effect", "n_effective"]
print(panel.transitions()[columns].round(2).to_string(index=False))
