"""Yamamoto, Iwama and Tomizawa (2020): marginal homogeneity in collapsed tables."""

import pandas as pd

import ctab_accessor as ct

LAMS = [-0.5, 0, 1, 1.5, 2]
INTERVAL = ["estimate", "std_error", "conf_low", "conf_high"]
ARTIFICIAL = {
    "5a": [[251, 266, 37, 42], [140, 329, 271, 98], [72, 76, 224, 189], [32, 20, 310, 457]],
    "5b": [[687, 14, 20, 10], [95, 278, 9, 31], [45, 35, 898, 11], [24, 13, 30, 706]],
    "5c": [[68, 14, 20, 10], [95, 27, 9, 31], [45, 35, 89, 11], [24, 13, 30, 70]],
}

tables = {name: ct.datasets.load(f"mobility_{name}").to_series() for name in ("japan", "britain")}
mobility = pd.concat(tables, names=["country"]).ctab

print("Table 2: Omega")
print(mobility.collapsed_omega(LAMS, by="country").set_index(["country", "lam"])[INTERVAL].round(4))

print("\nTable 3: the submeasures")
cuts = mobility.collapsed_submeasures(LAMS, by="country")
print(cuts.set_index(["country", "s", "t", "lam"])[INTERVAL].sort_index().round(4).to_string())

print("\nTable 4: Gamma")
gamma = mobility.cumulative_gamma(LAMS, by="country")
print(gamma.pivot(index="lam", columns="country", values="estimate").round(4))

print("\nTable 6: G-squared ranks the artificial tables one way, and Omega the other")
artificial = pd.concat({k: pd.DataFrame(v) for k, v in ARTIFICIAL.items()}, names=["table"]).ctab
print(artificial.fit("MH", by="table").summary[["table", "statistic"]].round(2))
omega = artificial.collapsed_omega(LAMS, by="table")
print(omega.pivot(index="lam", columns="table", values="estimate").round(4))
