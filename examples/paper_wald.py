"""Tahata, Yamamoto and Tomizawa (2014): a Wald-type measure of departure from symmetry."""

import pandas as pd

import ctab_accessor as ct

# Table 2, from Tomizawa, Miyamoto and Hatanaka (2001): 10,000 normal draws at each correlation.
SIMULATED = {
    0.0: [[428, 526, 671, 1174], [358, 416, 561, 951], [374, 405, 544, 875], [405, 509, 658, 1145]],
    0.3: [[696, 666, 678, 785], [384, 436, 587, 836], [269, 388, 554, 1008], [216, 366, 615, 1516]],
    0.6: [[1017, 787, 620, 383], [330, 488, 686, 720], [162, 379, 630, 1098], [56, 202, 498, 1944]],
    0.9: [[1432, 974, 328, 21], [129, 693, 1073, 347], [4, 179, 868, 1241], [0, 10, 165, 2536]],
}
COLUMNS = ["variables", "estimate", "std_error", "conf_low", "conf_high"]

polls = [ct.datasets.load(name) for name in ("danish_polls_1_2", "danish_polls_2_3")]
print("Section 6: three Danish polls")
print(pd.concat([table.ctab.wald_symmetry() for table in polls])[COLUMNS].round(3))

print("\nThe first interval reaches below zero. A calibrated one does not.")
print(polls[0].ctab.wald_symmetry(interval="calibrated", rng=0)[COLUMNS].round(3))

print("\nSection 7: the measure grows with the correlation")
for rho, counts in SIMULATED.items():
    population = ct.latent_normal([0, 0.4], rho, [-0.6, 0, 0.6])
    sample, exact = (
        table.ctab.wald_symmetry(interval=None)["estimate"].item()
        for table in (pd.DataFrame(counts), population)
    )
    print(f"rho = {rho}: {sample:.3f} in the paper's sample, {exact:.3f} in the population")
