"""A Sphinx extension: the example report, and formulas as MathML, which needs no script."""

from pathlib import Path

import pandas as pd
from docutils import nodes
from latex2mathml.converter import convert

import ctab_accessor as ct

DOCS = Path(__file__).parent


def write_report(app):
    """Make the report's text for the tutorial, and its HTML beside that page."""
    rows = pd.read_csv(DOCS.parent / "examples" / "data" / "arthritis.csv")
    trial = ct.survey(rows, ["baseline", "month_5"], counts="patients", incomplete="available")
    # the report
    names = {"month_5": "month 5"}
    report = trial.report(arm="arm", control="placebo", baseline="baseline", labels=names)
    # end
    (DOCS / "generated").mkdir(exist_ok=True)
    (DOCS / "generated" / "report.txt").write_text(repr(report), encoding="utf-8")
    Path(app.outdir).mkdir(parents=True, exist_ok=True)
    report.to_html(Path(app.outdir) / "report.html")


def write_math(translator, node):
    """Write one formula."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    formula = convert(node.astext(), display=display)
    translator.body.append(formula.replace("<math ", '<math style="overflow: visible" ', 1))
    raise nodes.SkipNode


def setup(app):
    """Register both."""
    app.connect("builder-inited", write_report)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
