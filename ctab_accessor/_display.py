"""Result frames as people read them: rounded, and with every label as plain text."""

from __future__ import annotations

import html
import re
from typing import Any

import pandas as pd

_P_VALUES = ("p_value", "p_adjusted")
_QUANTITIES = frozenset(
    {
        *_P_VALUES,
        "estimate",
        "corrected",
        "std_error",
        "conf_low",
        "conf_high",
        "statistic",
        "n",
        "lam",
        "design_effect",
        "n_effective",
    }
    | {"pearson", "aic", "bic", "observed", "expected", "residual", "count", "count_1", "count_2"}
    | {"share", "share_1", "share_2", "bias", "bias_std_error", "bias_low", "bias_high"}
    | {f"given_{side}{end}" for side in "xy" for end in ("", "_low", "_high")}
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text with its control characters spelled out, since a workbook or an SVG cannot hold them."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def number(value: float) -> str:
    """About four significant digits."""
    if float(value).is_integer() or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 0.1 else f"{value:.3g}"


def p_text(p: float) -> str:
    """A p-value, never rounded to zero."""
    return "<0.0001" if p < 1e-4 else f"{p:.2g}" if p < 0.01 else f"{p:.3f}"


def _cell(value: Any, column: str) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float) and column in _QUANTITIES:
        return p_text(value) if column in _P_VALUES else number(value)
    if isinstance(value, float):  # a label
        return f"{value:.15g}"
    return str(value)


def frame_cells(frame: pd.DataFrame, rows: int) -> tuple[pd.DataFrame, str]:
    """Return the first rows as text, and a line that counts the others."""
    head = frame.head(rows)
    shown = pd.DataFrame(
        {name: [_cell(x, name) for x in head[name].tolist()] for name in head.columns}
    )
    return shown, f"… and {len(frame) - rows:,} more rows" if len(frame) > rows else ""


def frame_text(frame: pd.DataFrame, rows: int = 30) -> str:
    """A frame for a terminal."""
    shown, more = frame_cells(frame, rows)
    return f"{shown.to_string(index=False)}\n{more}".rstrip()


def frame_html(frame: pd.DataFrame, rows: int) -> str:
    """A frame as an HTML table, with every cell escaped."""
    shown, more = frame_cells(frame, rows)
    kinds = ["number" if frame[name].dtype.kind in "iuf" else "text" for name in frame.columns]

    def row(tag: str, cells: Any) -> str:
        pairs = zip(kinds, cells, strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} class="{k}">{html.escape(x)}</{tag}>' for k, x in pairs)
            + "</tr>"
        )

    body = "\n".join(row("td", cells) for cells in shown.to_numpy().tolist())
    head = f"<thead>{row('th', shown.columns)}</thead>"
    table = f'<table class="dataframe">{head}<tbody>\n{body}</tbody></table>'
    return table + (f"<p>{more}</p>" if more else "")


def without_math(content: str) -> str:
    """Keep a notebook from reading "$" in this HTML as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{content}\n</div>'


def fixed(value: float, decimals: int) -> str:
    """A finite number with so many decimals, and a true minus sign."""
    # Rounding twice keeps a value such as 2.405 from hanging on its last bits.
    return f"{round(round(value, 10), decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def p_for_print(p: float) -> str:
    """A p-value with three decimals, or more to show on which side of a usual level it is."""
    if p < 0.001:
        return "< 0.001"
    decimals = 3
    while decimals < 6 and round(p, decimals) in (0.01, 0.05) and round(p, 9) not in (0.01, 0.05):
        decimals += 1
    return fixed(p, decimals)
