"""Draw a document's figure, without touching the state of pyplot."""

from __future__ import annotations

import io
import threading
import warnings
from importlib.util import find_spec
from typing import Literal

import numpy as np

from ..._diagnostics import collected
from ..._plot.canvas import DETACHED
from ..document import Figure

DOTS_PER_INCH = 200

_DRAWING = threading.Lock()
"""`rcParams` and the warning filters are global. Two threads would restore each other's."""


def can_draw() -> bool:
    """Return whether matplotlib is installed."""
    return find_spec("matplotlib") is not None


def picture(figure: Figure, kind: Literal["svg", "png"]) -> bytes:
    """Return a figure's file. A plot that cannot be drawn raises `TableError`."""
    from matplotlib import rc_context

    content = io.BytesIO()
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    # In an SVG the browser sets the text, so it can show scripts that matplotlib's font lacks.
    style = rc_context({"text.usetex": False, "svg.hashsalt": "ctab", "svg.fonttype": "none"})
    with _DRAWING, style, warnings.catch_warnings(), collected():  # the notes hold the diagnostics
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawn = np.ravel(figure.plot(DETACHED))[0].figure
        drawn.savefig(content, format=kind, dpi=DOTS_PER_INCH, metadata=metadata)
    return content.getvalue()
