"""`format_results`: a result as text, for a paper."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .. import _tidy
from .._display import fixed, p_for_print
from .._errors import TableError
from .._labels.labels import text_of
from .._numerics.arrays import Floats

_INTERVALS = {
    "estimate": ("conf_low", "conf_high"),
    "bias": ("bias_low", "bias_high"),
    "given_x": ("given_x_low", "given_x_high"),
    "given_y": ("given_y_low", "given_y_high"),
}
"""The columns that have confidence limits, which are written with them."""
_IN_THE_SAME_UNIT = {"std_error": "estimate", "bias_std_error": "bias"}
_IN_THE_SAME_UNIT |= dict.fromkeys(("share", "share_1", "share_2", "corrected"), "estimate")
_P_VALUES = ("p_value", "p_adjusted")
_STATISTICS = ("statistic", "pearson", "aic", "bic", "residual", "design_effect", "expected")
_COUNTS = ("n", "count", "count_1", "count_2", "observed", "dof", "n_effective", "n_required")
_GLOSSARY = {
    *_tidy.ROW_LABELS,
    *_INTERVALS,
    *_IN_THE_SAME_UNIT,
    *_STATISTICS,
    *_COUNTS,
    *("question", "pair", "subject", "label", "weights", "order", "adjusted_for", "converged"),
    *(
        "grouping",
        "group",
        "letter",
        "higher_than",
        "change",
        "alpha",
        "power",
        "conf_low",
        "conf_high",
    ),
}
_HEADERS = {
    "std_error": "SE",
    "bias_std_error": "SE of bias",
    "p_value": "p",
    "p_adjusted": "Adjusted p",
    "dof": "df",
    "n": "n",
    "n_effective": "Effective n",
    "n_required": "Required n",
    "lam": "λ",
    "aic": "AIC",
    "bic": "BIC",
    "pearson": "Pearson's X²",
    "from_category": "From",
    "to_category": "To",
    "simulated": "Exact or simulated p",
    "s": "First cut",
    "t": "Second cut",
}
_NAMES = {
    "ms1_measure": "MS(1)",
    "ms2_measure": "MS(2)",
    "wald_symmetry": "Wald symmetry (Ψ)",
    "power_symmetry": "Power symmetry (Φ)",
    "collapsed_omega": "Collapsed Ω",
    "cumulative_gamma": "Cumulative Γ",
    "percent": "Percent agreement",
    "cohen": "Cohen's kappa",
    "fleiss": "Fleiss' kappa",
    "krippendorff": "Krippendorff's alpha",
    "gwet": "Gwet's AC",
    "mcc": "MCC",
    "macro_f1": "Macro F1",
    "mcnemar": "McNemar",
    "stuart_maxwell": "Stuart–Maxwell",
    "brennan_prediger": "Brennan–Prediger",
}


def _in_words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def _number(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return fixed(value, decimals)


def _floats(frame: pd.DataFrame, name: str) -> Floats:
    return frame[name].to_numpy(float, na_value=np.nan)


def _decimals(frame: pd.DataFrame, name: str, digits: int | None) -> list[int]:
    """Return each row's decimals: enough for two digits of its measure's usual interval."""
    if digits is not None or name not in frame:
        return [2 if digits is None else digits] * len(frame)
    value = np.abs(_floats(frame, name))
    low, high = _INTERVALS[name]
    width = _floats(frame, high) - _floats(frame, low) if {low, high} <= {*frame} else value
    sizes = pd.DataFrame({"value": value, "width": np.where(np.isnan(width), value, width)})
    sizes = sizes.where(np.isfinite(sizes) & (sizes > 0))
    kind = frame["measure"].factorize()[0] if "measure" in frame else np.zeros(len(frame))
    usual = sizes.groupby(kind).transform("median").fillna(1.0)
    needed = 1 - np.floor(np.log10(usual["width"]).round(9))
    return list(np.clip(needed, np.where(usual["value"] < 100, 2, 0), 8).astype(int))


def _with_interval(frame: pd.DataFrame, name: str, digits: int | None) -> list[str]:
    columns = [name, *_INTERVALS[name]]
    values = frame.reindex(columns=columns).to_numpy(float, na_value=np.nan)
    texts = []
    for row, decimals in zip(values, _decimals(frame, name, digits), strict=True):
        value, low, high = (_number(x, decimals) for x in row)
        texts.append(f"{value} ({low} to {high})" if value and low and high else value)
    return texts


def _label(value: Any, column: Any) -> str:
    if pd.isna(value) is True:
        return ""
    if column in ("measure", "test") and isinstance(value, str):
        return _NAMES.get(value, _in_words(value))
    if column in ("simulated", "converged"):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else text_of(value)


def _texts(frame: pd.DataFrame, name: Any, digits: int | None) -> list[str]:
    """Write a column. One that is no known quantity holds labels."""
    if frame[name].dtype.kind in "iuf":
        values = _floats(frame, name).tolist()
        if name in _INTERVALS:
            return _with_interval(frame, name, digits)
        if name in _IN_THE_SAME_UNIT:
            return list(map(_number, values, _decimals(frame, _IN_THE_SAME_UNIT[name], digits)))
        if name in _P_VALUES:
            return ["" if math.isnan(p) else p_for_print(p) for p in values]
        if name in _STATISTICS:
            return [_number(x, 2 if digits is None else digits) for x in values]
        if name in _COUNTS:
            is_whole = name == "n_effective" or all(
                round(x % 1, 6) % 1 == 0 for x in values if math.isfinite(x)
            )
            return [_number(x, 0 if is_whole else 1) for x in values]
    return [_label(x, name) for x in frame[name].tolist()]


def _unneeded(frame: pd.DataFrame) -> Iterator[str]:
    """Yield the columns that another one shows, or that say the same in every row."""
    for name, limits in _INTERVALS.items():
        if name in frame and {*limits} <= {*frame}:
            yield from limits
    if "estimate" in frame:
        yield from ("corrected", "interval")
        if "share" in frame and frame["share"].equals(frame["estimate"]):
            yield "share"
    yield from (x for x in ("variables", "order") if x in frame and frame[x].nunique() < 2)
    if "simulated" in frame and not frame["simulated"].any():
        yield "simulated"
    if "converged" in frame and frame["converged"].all():
        yield "converged"


def _header(frame: pd.DataFrame, name: Any) -> str:
    """Write a column's name in words. That of a grouping stays as the user has it."""
    if name in _INTERVALS and any(x in frame and frame[x].notna().any() for x in _INTERVALS[name]):
        return f"{_in_words(name)} (CI)"
    return _HEADERS.get(name) or (_in_words(name) if name in _GLOSSARY else str(name))


def format_results(frame: pd.DataFrame, digits: int | None = None) -> pd.DataFrame:
    """Turn any result into a table of text, for a paper.

    An estimate is written with its confidence interval, the headers are in words, and empty
    columns are left out.

    Parameters
    ----------
    frame : DataFrame
        The result of any method, or some of its rows and columns. It is not changed.
    digits : int, optional
        The decimals of estimates and statistics. By default two, or more if the intervals are
        narrow. A p-value has three.

    Returns
    -------
    DataFrame
        Text, with the index of `frame`. A jackknife interval belongs to the `corrected` estimate,
        so that one is shown, and the column "Note" says so.

    Examples
    --------
    >>> import pandas as pd
    >>> import ctab_accessor as ct
    >>> result = pd.DataFrame([[40, 25], [6, 29]]).ctab.change("net_shift")
    >>> ct.format_results(result)[["Measure", "Estimate (CI)", "p"]]
         Measure        Estimate (CI)        p
    0  Net shift  0.19 (0.09 to 0.29)  < 0.001
    """
    if not isinstance(frame, pd.DataFrame):
        raise TableError(
            f"format_results takes a result's DataFrame, not a {type(frame).__name__}. Of a fit "
            "pass .summary or .params, and of a report one frame, such as report['change']."
        )
    if not frame.columns.is_unique:
        raise TableError("Some columns have the same name. Rename them, or keep one of each.")
    if digits is not None and (
        isinstance(digits, bool) or not isinstance(digits, Integral) or digits < 0
    ):
        raise TableError(f"digits= is a number of decimals, such as 2: got {digits!r}.")
    is_corrected = np.zeros(len(frame), bool)
    if {"estimate", "corrected", "interval"} <= {*frame}:
        is_corrected = (
            frame["interval"].isin(["jackknife"]) & frame["corrected"].notna()
        ).to_numpy()
        frame = frame.assign(estimate=np.where(is_corrected, frame["corrected"], frame["estimate"]))
    unneeded = set(_unneeded(frame))
    columns = [(_header(frame, x), _texts(frame, x, digits)) for x in frame if x not in unneeded]
    columns.append(("Note", ["bias-corrected estimate" if x else "" for x in is_corrected]))
    columns = [(header, texts) for header, texts in columns if any(texts) or not texts]
    text = pd.DataFrame({k: texts for k, (_, texts) in enumerate(columns)}, frame.index, dtype=str)
    return text.set_axis([header for header, _ in columns], axis="columns")
