"""Symmetry, marginal homogeneity and agreement in tables whose variables share their categories.

Importing this package gives DataFrames, Series and DataArrays a ``.ctab`` accessor.

>>> import pandas as pd
>>> import ctab_accessor as ct
>>> table = pd.crosstab([1, 1, 1, 2, 2, 1] * 10, [1, 2, 2, 2, 1, 2] * 10)
>>> table.ctab.symmetry_test()["statistic"].item()
10.0
"""

from . import datasets
from ._analysis.models.fit import ModelFit
from ._analysis.models.own import UserModel
from ._api import accessors as _accessors  # noqa: F401
from ._api.files import read_crosstab, read_responses, table
from ._api.models import constrained, loglinear
from ._api.rows import survey, tabulate
from ._api.survey import Survey
from ._api.votes import Votes, votes
from ._errors import TableError, TableWarning
from ._latent import latent_normal
from ._report.report import Report

__version__ = "0.1.0"

__all__ = [
    "ModelFit",
    "Report",
    "Survey",
    "TableError",
    "TableWarning",
    "UserModel",
    "Votes",
    "constrained",
    "datasets",
    "latent_normal",
    "loglinear",
    "read_crosstab",
    "read_responses",
    "survey",
    "table",
    "tabulate",
    "votes",
]
