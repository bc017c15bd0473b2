"""The package as a whole: its layers, what importing it loads, and the code in its docs."""

import ast
import doctest
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sklearn_qccm

ROOT = Path(__file__).parent.parent
PACKAGE = Path(sklearn_qccm.__file__).parent
SHARED = {"_common"}
MAY_IMPORT = {
    "_reduction": {"_core", "_inputs"},
    "_search": {"_core", "_inputs"},
    "_inputs": set(),
    "_core": set(),
    "_certificate": set(),
    "relaxations": set(),
    "theory": {"relaxations"},
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == 2:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("sklearn_qccm"):
            yield [*node.module.split("."), "the top level"][1]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_downward(layer):
    sources = list((PACKAGE / layer).glob("*.py"))
    assert len(sources) > 1
    used = {part for path in sources for part in imported_parts(path)}
    assert used <= MAY_IMPORT[layer] | SHARED | {layer}


def test_importing_and_fitting_load_nothing_heavy():
    code = (
        "import sys, sklearn_qccm; sklearn_qccm.MinCardinalityRegressor().fit([[0], [1]], [0, 1]);"
        "print([m for m in ('cvxpy', 'matplotlib', 'tqdm') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("name", ["", ".plot", ".relaxations", ".theory", ".filters"])
def test_every_public_name_has_an_example(name):
    module = importlib.import_module(f"sklearn_qccm{name}")
    without = [n for n in module.__all__ if ">>>" not in inspect.getdoc(getattr(module, n))]
    assert module.__all__
    assert not without


PAGES = [p for p in (ROOT / "README.md", *ROOT.glob("docs/*.md")) if ">>>" in p.read_text("utf-8")]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_the_code_in_the_docs_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    test = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted > 0
    assert outcome.failed == 0
