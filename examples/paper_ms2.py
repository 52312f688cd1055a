"""Saigusa, Tahata and Tomizawa (2016): a measure of departure from second-order symmetry."""

import pandas as pd

import ctab_accessor as ct

CUTS = [-0.6, 0, 0.6]
CORRELATIONS = [0, 0.3, 0.6, 0.9]


def measures(table):
    return {
        name: method(interval=None)["estimate"].item()
        for name, method in (("MS(1)", table.ctab.ms1_measure), ("MS(2)", table.ctab.ms2_measure))
    }


gss = ct.datasets.load("gss_spending")
print("Section 4: opinions on government spending")
print(gss.ctab.ms2_measure(by="year").drop(columns="variables").round(3))

print("\nThe paper compares the two intervals. This tests the difference.")
print(gss.ctab.compare("ms2_measure", by="year").loc[:, "group_1":"p_value"].round(4))

print("\nTable 6a: normal variables whose means step up")
shifted = {
    (step, rho): measures(ct.latent_normal([0, step, 2 * step], rho, CUTS))
    for step in (0.4, 0.6, 0.8)
    for rho in CORRELATIONS
}
print(pd.DataFrame(shifted).T.rename_axis(["step", "rho"]).round(3))

print("\nTable 6b: equal means, and only the first two variables correlated")
correlated = {
    rho: measures(ct.latent_normal([0, 0, 0], [[1, rho, 0], [rho, 1, 0], [0, 0, 1]], CUTS))
    for rho in CORRELATIONS
}
print(pd.DataFrame(correlated).T.rename_axis("rho").round(3))
