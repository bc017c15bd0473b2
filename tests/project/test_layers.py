"""Imports run down the table of layers in docs/development.md."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_qccm

pytestmark = pytest.mark.quick

PACKAGE = Path(sklearn_qccm.__file__).parent
TOP = "__init__"
# Every layer may also import itself and `_common`.
MAY_IMPORT = {
    TOP: {"_tools", "_api", "_results", "_certificate"},
    "__main__": {"_command"},
    "_command": {"_certificate"},
    "plot": {"_tools", "_api", "_results", "_inputs", "_core"},
    "filters": {"_api", "relaxations"},
    "_tools": {"_api", "_results", "_inputs", "_certificate"},
    "_api": {"_results", "_search", "_reduction", "_inputs", "_certificate"},
    "_results": {"_search", "_reduction", "_inputs", "_certificate"},
    "_search": {"_core", "_inputs"},
    "_reduction": {"_core", "_inputs"},
    "_inputs": set(),
    "_core": set(),
    "_certificate": set(),
    "theory": {"relaxations"},
    "relaxations": set(),
    "_common": set(),
}
PYTHON, CYTHON = (".py", ".pyi"), (".pyx", ".pxd", ".pxi")
CYTHON_IMPORT = re.compile(
    r"^[ \t]*(from +[\w.]+ +c?import *\([^)]*\)|(?:from +[\w.]+ +)?c?import +.*)", re.MULTILINE
)


def sources(package):
    return sorted(path for path in package.rglob("*") if path.suffix in PYTHON + CYTHON)


def layer_of(path, package):
    return path.relative_to(package).parts[0].partition(".")[0]


def syntax_tree(path):
    """Of a Cython file, only the imports, rewritten as Python."""
    text = path.read_text(encoding="utf-8")
    if path.suffix in CYTHON:
        statements = CYTHON_IMPORT.findall(text.replace("\\\n", " "))
        text = re.sub(r"\bcimport\b", "import", "\n".join(statements))
    return ast.parse(text)


def imported_names(path, package):
    """In full, such as sklearn_qccm._core.pool.Pool."""
    home = ".".join(path.parent.relative_to(package.parent).parts)
    for node in ast.walk(syntax_tree(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), home)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_layers(path, package):
    for name in imported_names(path, package):
        first, second, *_ = [*name.split("."), TOP]
        if first == package.name:
            yield second if second in MAY_IMPORT else TOP


def forbidden_imports(package):
    """Pairs of a file and a layer that it must not import."""
    return {
        (path.relative_to(package).as_posix(), used)
        for path in sources(package)
        for layer in [layer_of(path, package)]
        for used in imported_layers(path, package)
        if used not in {*MAY_IMPORT[layer], layer, "_common"}
    }


def test_every_file_is_in_a_layer():
    assert {layer_of(path, PACKAGE) for path in sources(PACKAGE)} == set(MAY_IMPORT)


def test_imports_run_downward():
    assert forbidden_imports(PACKAGE) == set()


def test_the_table_has_no_cycle():
    order = list(MAY_IMPORT)
    for place, layer in enumerate(order):
        assert MAY_IMPORT[layer] <= set(order[place + 1 :])


@pytest.mark.parametrize(
    ("file", "code", "layer"),
    [
        ("_core/a.py", "from .._search.job import Job", "_search"),
        ("_core/a.py", "from .. import _common, _search", "_search"),
        ("_core/a.py", "import os, sklearn_qccm._search.job as job", "_search"),
        ("_core/a.py", "def f():\n    from sklearn_qccm._api import solve", "_api"),
        ("_core/a.py", "from sklearn_qccm import solve", TOP),
        ("_core/a.py", "import sklearn_qccm", TOP),
        ("_core/tree/__init__.py", "from ..._inputs import table", "_inputs"),
        ("_core/tree/deeper/a.pyi", "from ...._inputs.table import Table", "_inputs"),
        ("_core/tree/a.pyx", "cdef f():\n    import sklearn_qccm._api.base", "_api"),
        ("_certificate/a.pxd", "from .._core.tree.stack cimport (\n    A,\n    B,\n)", "_core"),
        ("_certificate/a.pyx", "from .. cimport (\n    _common,\n    _core,\n)", "_core"),
        ("_certificate/a.pyx", "cimport sklearn_qccm._core.swaps as swaps  # why", "_core"),
        ("_common/a.py", "from .._inputs.table import Table", "_inputs"),
        ("filters.py", "from .plot import FitCurveDisplay", "plot"),
    ],
)
def test_a_forbidden_import_is_found(tmp_path, file, code, layer):
    path = tmp_path / PACKAGE.name / file
    path.parent.mkdir(parents=True)
    path.write_text(code, encoding="utf-8")
    assert forbidden_imports(tmp_path / PACKAGE.name) == {(file, layer)}
