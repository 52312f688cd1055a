"""Each part of the package imports only parts below it, as docs/architecture.md lists them."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PARTS = [
    names
    for cell in re.findall(r"^\| (`_.*?) \|", PAGE, re.MULTILINE)
    if (names := re.findall(r"`([\w/]+)`", cell))
]
DEPTH = {name.replace("/", "."): depth for depth, names in enumerate(PARTS) for name in names}
MODULES = {
    ".".join(path.relative_to(ROOT / "ctab_accessor").with_suffix("").parts): path
    for path in (ROOT / "ctab_accessor").rglob("*.py")
    if path.name != "__init__.py"
}


def part_of(module):
    parts = [name for name in DEPTH if f"{module}.".startswith(f"{name}.")]
    assert parts, f"{module} is not on the architecture page"
    return max(parts, key=len)


def imports_of(module):
    package = f"ctab_accessor.{module}".rpartition(".")[0]
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return {name.partition("ctab_accessor.")[2] for name in names} & MODULES.keys()


GRAPH = {module: imports_of(module) for module in MODULES}


def test_the_page_lists_the_parts_that_exist():
    assert {part_of(module) for module in MODULES} == DEPTH.keys()


def test_imports_only_go_down():
    edges = {(part_of(module), part_of(x)) for module, found in GRAPH.items() for x in found}
    assert ("_api", "_data") in edges
    assert not [(a, b) for a, b in edges if a != b and DEPTH[a] >= DEPTH[b]]


def test_no_modules_import_each_other():
    assert set(TopologicalSorter(GRAPH).static_order()) == MODULES.keys()
