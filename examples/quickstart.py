"""The four papers' analyses, on the papers' own data."""

import pandas as pd

import ctab_accessor as ct

INTERVAL = ["estimate", "std_error", "conf_low", "conf_high"]


def show(question, frame, answer):
    print(question, frame.round(4).to_string(index=False, na_rep=""), answer, "", sep="\n")


# One row a respondent, as a survey file has them. Your own data starts here.
counts = ct.datasets.load("danish_polls_2_3").to_series()
panel = counts.index.repeat(counts).to_frame(index=False)

table = pd.crosstab(panel.poll_2, panel.poll_3)
print("493 Danes, asked twice about joining the Common Market:", table, "", sep="\n")
show(
    "1. How far is this table from symmetric? (Tahata, Yamamoto and Tomizawa, 2014)",
    table.ctab.wald_symmetry()[[*INTERVAL, "statistic", "dof", "p_value"]],
    "About a fifth of the way to the most one-sided table that is possible.",
)
show(
    "2. How unbalanced are opinions on four kinds of spending? (Saigusa, Tahata "
    "and Tomizawa, 2016)",
    ct.datasets.load("gss_spending").ctab.ms2_measure(by="year")[["year", *INTERVAL]],
    "More so in 2004 than in 2014.",
)
show(
    "3. How far did status move from fathers to sons? (Yamamoto, Iwama and Tomizawa, 2020)",
    pd.concat(
        {
            country: ct.datasets.load(f"mobility_{country.lower()}").to_series()
            for country in ("Britain", "Japan")
        },
        names=["country"],
    ).ctab.collapsed_omega(lam=1, by="country")[["country", *INTERVAL]],
    "Very little in Britain, and a great deal in Japan.",
)
parts = ct.datasets.load("vision").ctab.decompose_mh(scores=[1, 2, 3, 4])
show(
    "4. Why do the grades of right and left eyes differ? (Miyamoto, Niibe and Tomizawa, 2005)",
    parts[["model", "statistic", "dof", "p_value", "estimate", "std_error"]],
    "Equal means (ME) are rejected and a shift (ML) is not: the left eye tends to be worse.",
)
