"""Which country is more fluid? Fathers and sons in the US, the UK and Japan (Yamaguchi, 1987)."""

from pathlib import Path

import numpy as np
import pandas as pd

import ctab_accessor as ct

CLASSES = ["UpNM", "LoNM", "UpM", "LoM", "Farm"]
tables = pd.read_csv(Path(__file__).parent / "data" / "mobility.csv", index_col=[0, 1])
tables = tables.rename_axis(columns="son")
options = {"by": "country", "categories": CLASSES}

for diagonal, whom in ((False, "all sons"), (True, "sons who left their father's class")):
    fits = [
        tables.ctab.fit_layers(model, diagonal=diagonal, **options)
        for model in ("independence", "constant", "unidiff")
    ]
    summary = pd.concat([fit.summary for fit in fits])[["model", "statistic", "dof", "bic"]]
    strengths = fits[-1].params[["estimate", "conf_low", "conf_high"]].set_axis(["UK", "Japan"])
    print(f"For {whom}:", summary.round(1).to_string(index=False), sep="\n")
    print(
        "The strength of the association, against the US:", np.exp(strengths).round(2), "", sep="\n"
    )
print("The UK is the least fluid, but only because more sons stay in their father's class.\n")

steps = ct.loglinear("steps", {"step": lambda x, y: abs(x - y), "stayed": lambda x, y: x == y})
models = tables.ctab.compare_models(["QI", "QU", "CR", steps], **options)
print("G² within each country:")
print(models.pivot(index="country", columns="model", values="statistic").round(1))
