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
from ._api.accessors import accessor
from ._api.files import read_crosstab, read_responses, table
from ._api.formatting import format_results
from ._api.models import constrained, loglinear
from ._api.questionnaire import Questionnaire
from ._api.rows import questionnaire, survey, tabulate
from ._api.survey import Survey
from ._api.votes import Votes, votes
from ._config import set_options
from ._data.questions import Question
from ._errors import (
    ConvergenceWarning,
    DroppedDataWarning,
    InferenceWarning,
    LabelWarning,
    TableError,
    TableWarning,
)
from ._latent import latent_normal
from ._report.report import Report

__version__ = "0.4.0"

__all__ = [
    "ConvergenceWarning",
    "DroppedDataWarning",
    "InferenceWarning",
    "LabelWarning",
    "ModelFit",
    "Question",
    "Questionnaire",
    "Report",
    "Survey",
    "TableError",
    "TableWarning",
    "UserModel",
    "Votes",
    "accessor",
    "constrained",
    "datasets",
    "format_results",
    "latent_normal",
    "loglinear",
    "questionnaire",
    "read_crosstab",
    "read_responses",
    "set_options",
    "survey",
    "table",
    "tabulate",
    "votes",
]
