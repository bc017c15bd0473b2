"""The package as a whole: what importing it loads, and the code in its docs."""

import doctest
import importlib
import inspect
import re
import subprocess
import sys

import pytest
from support.paths import ROOT


def test_importing_and_fitting_load_nothing_heavy():
    code = (
        "import sys, sklearn_qccm.plot;"
        "sklearn_qccm.MinCardinalityRegressor().fit([[0], [1]], [0, 1]);"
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
