"""Sphinx configuration."""

import sys
from pathlib import Path
from types import ModuleType

import pandas as pd

import ctab_accessor

project = "ctab-accessor"
release = ctab_accessor.__version__
sys.path.insert(0, str(Path(__file__).parent))
extensions = [
    "generate",
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.doctest",
]
html_math_renderer = "mathml"
plot_formats = [("png", 100)]
plot_include_source = True
plot_html_show_formats = plot_html_show_source_link = False
plot_pre_code = """
import ctab_accessor as ct
gss, japan = map(ct.datasets.load, ["gss_spending", "mobility_japan"])
"""
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
default_role = "code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
autodoc_typehints = "none"
numpydoc_show_class_members = False
doctest_test_doctest_blocks = ""  # pytest runs the docstrings
doctest_global_setup = f"""
import os, shutil, tempfile, warnings
import pandas as pd
import ctab_accessor as ct
warnings.simplefilter("error", ct.TableWarning)
folder = tempfile.TemporaryDirectory()
start = os.getcwd()
os.chdir(folder.name)
shutil.copytree({str(Path(__file__).parents[1] / "examples" / "data")!r}, ".", dirs_exist_ok=True)
"""
doctest_global_cleanup = "os.chdir(start); folder.cleanup()"

# The accessors' classes are private. Present their methods under the names that users type.
accessor = pd.DataFrame().ctab
for name, owner in (("ctab", accessor), ("ctab.plot", accessor.plot)):
    module = sys.modules[name] = ModuleType(name)
    module.__all__ = [x for x in dir(owner) if x[0] != "_" and callable(getattr(owner, x))]
    vars(module).update({x: getattr(owner, x) for x in module.__all__})
sys.modules["ctab"].plot = sys.modules["ctab.plot"]
