"""Print the manual's tables, and each race's target."""

import argparse
import platform
import warnings

import numpy as np
import pandas as pd
import statsmodels
import svy

import ctab_accessor as ct
from tests.studies.benchmark.growth import growth, large, reads
from tests.studies.benchmark.races import RACES
from tests.studies.benchmark.surveys import SURVEY_RACES

parts = {x.__name__: x for x in (*SURVEY_RACES, *RACES, growth, large, reads)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", default=list(parts), choices=parts)
ct.set_options(progress=False)
warnings.simplefilter("ignore")  # both sides warn of sparse samples
print(
    f"Python {platform.python_version()}, NumPy {np.__version__}, pandas {pd.__version__}, "
    f"statsmodels {statsmodels.__version__}, svy {svy.__version__}\n"
)
print("| Work | Alternative | Worst result | On | Time | Target |\n" + "| --- " * 6 + "|")
for name in parser.parse_args().only:
    parts[name]()
