"""Draw picture.png, which the README and the manual show."""

from pathlib import Path

from matplotlib import pyplot as plt

import ctab_accessor as ct

plot = ct.datasets.load("danish_polls_2_3").ctab.plot
figure, axes = plt.subplots(1, 2, figsize=(9.5, 3.3), layout="constrained", width_ratios=[1, 1.1])
plot.asymmetry(ax=axes[0])
plot.flows(ax=axes[1])
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
