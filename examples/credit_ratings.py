"""Credit ratings as a Markov chain: default within five years, and how stable each grade is.

The migrations are simulated: 3,000 firms over six years, from a one-year matrix with an absorbing
default state, and with firms entering late.
"""

import numpy as np
import pandas as pd

import ctab_accessor as ct

GRADES = ["A", "BBB", "BB", "B", "D"]
ONE_YEAR = np.array(
    [
        [0.925, 0.065, 0.007, 0.002, 0.001],
        [0.050, 0.890, 0.045, 0.011, 0.004],
        [0.005, 0.065, 0.830, 0.085, 0.015],
        [0.002, 0.008, 0.060, 0.860, 0.070],
        [0.000, 0.000, 0.000, 0.000, 1.000],
    ]
)

rng, years = np.random.default_rng(0), list(range(2015, 2021))
state, entered, columns = rng.integers(4, size=3000), rng.choice(years[:4], 3000), {}
for year in years:
    columns[year] = np.where(entered <= year, np.array(GRADES, object)[state], None)
    state = (rng.random((3000, 1)) > ONE_YEAR.cumsum(axis=1)[state, :-1]).sum(axis=1)
firms = ct.survey(pd.DataFrame(columns), years, categories=GRADES)

print("Is it a Markov chain with constant chances? A forecast needs both.")
print(firms.markov_test()[["test", "statistic", "dof", "p_value"]].round(3), end="\n\n")

limits = ["estimate", "conf_low", "conf_high"]
print("The chance of default within five years:")
default = firms.transitions(steps=5).query("to_category == 'D' and from_category != 'D'")
print(default[["from_category", *limits]].round(3), end="\n\n")

print("The mean years in a grade. Default is never left.")
print(firms.steady_state("sojourn")[["category", *limits]].round(1), end="\n\n")

print("Upgrades are rarer than downgrades, which run up this scale:")
print(firms.mobility(["shorrocks", "upward", "downward"])[["measure", *limits]].round(3))
