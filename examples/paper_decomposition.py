"""Miyamoto, Niibe and Tomizawa (2005): decompositions of the marginal homogeneity model."""

import ctab_accessor as ct

PRINTED_FITS = {"vision": ["ML", "CML"], "ewes": ["ME"], "danish_polls_1_2_ordered": ["ML", "CML"]}
COLUMNS = ["model", "dof", "statistic", "p_value", "estimate", "std_error"]

for name, models in PRINTED_FITS.items():
    table = ct.datasets.load(name)
    print(f"{table.attrs['description']}\n\nTable 4 and Section 3")
    print(table.ctab.decompose_mh()[COLUMNS].round(2).to_string(index=False, na_rep=""))
    for model in models:
        print(f"\nExpected counts under {model}")
        print(table.ctab.fit(model).fitted.to_pandas().round(2))
    print()
