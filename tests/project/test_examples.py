"""Runs the scripts in examples/, and checks what they print and write."""

import ast
import re
import runpy
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.datasets import load_diabetes
from support.criteria_oracle import CriteriaOracle
from support.oracle import Oracle
from support.paths import ROOT

import sklearn_qccm
from sklearn_qccm import Certificate

EXAMPLES = ROOT / "examples"
DIABETES = load_diabetes()
RUN_WITHOUT = """
import runpy, sys
from importlib.machinery import PathFinder

class Blind(PathFinder):
    @classmethod
    def find_spec(cls, name, *rest):
        return None if name in {without!r} else super().find_spec(name, *rest)

sys.meta_path[sys.meta_path.index(PathFinder)] = Blind
runpy.run_path({script!r}, run_name="__main__")
assert not sys.modules.keys() & {without!r}
"""


def assert_every_panel_shows_data(figure):
    assert figure.axes
    for panel in figure.axes:
        assert np.isfinite(panel.dataLim.bounds).all()
        assert panel.dataLim.width > 0
        assert panel.dataLim.overlaps(panel.viewLim)


def has_colour(pixels):
    """Frames, ticks and text are grey, so empty axes have none."""
    return np.ptp(pixels[..., :3], axis=-1).max() > 0.2


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a script in an empty directory. Staying in this process saves seconds of imports."""
    monkeypatch.chdir(tmp_path)
    # A child process must find the package under test, even if that is not installed.
    monkeypatch.setenv("PYTHONPATH", str(Path(sklearn_qccm.__file__).parents[1]))
    plt.switch_backend("agg")
    plt.close("all")

    def run_script(name, *, writes=(), without=()):
        script = str(EXAMPLES / name)
        if without:
            code = RUN_WITHOUT.format(without=without, script=script)
            subprocess.run([sys.executable, "-c", code], check=True)
        else:
            monkeypatch.setattr(sys, "argv", [script])
            runpy.run_path(script, run_name="__main__")
        assert sorted(file.name for file in tmp_path.iterdir()) == sorted(writes)
        pictures = list(tmp_path.glob("*.png"))
        assert len(plt.get_fignums()) == len(pictures)
        for number in plt.get_fignums():
            assert_every_panel_shows_data(plt.figure(number))
        for picture in pictures:
            assert has_colour(plt.imread(picture))
        return capfd.readouterr().out

    yield run_script
    plt.close("all")


def fewest_columns(tolerance):
    oracle = Oracle(DIABETES.data, DIABETES.target)
    return oracle.fewest(oracle.limit(tolerance))[2]


def names_of(columns):
    return ", ".join(DIABETES.feature_names[column] for column in columns)


def test_quickstart(run):
    output = run("quickstart.py", without=("pandas", "matplotlib"))
    listed = re.findall(r"^  (\w+) ", output, re.MULTILINE)
    assert ", ".join(listed) == f"{names_of(fewest_columns(0.05))}, intercept"
    assert "(optimal)" in output
    assert "Verified: True" in output


def test_choose_a_size(run):
    output = run("choose_a_size.py", writes=["choose_a_size.png"])
    oracle = CriteriaOracle(DIABETES.data, DIABETES.target)
    for size in (3, "aic"):
        best = names_of(oracle.ranking(size)[0][1])
        assert f"{size}: {best} (checked: support, lower_bound, best)" in output


def test_grid_search(run):
    output = run("grid_search.py", writes=["grid_search.png"])
    errors = {float(t): int(e) for t, e in re.findall(r"tolerance (\S+) .* error (\d+)", output)}
    best = float(re.search(r"Best tolerance: (\S+)", output)[1])
    assert errors[best] == min(errors.values()) < max(errors.values())
    assert f"Chosen: {names_of(fewest_columns(best))}\n" in output


def test_certificate_round_trip(run, tmp_path):
    output = run("certificate_round_trip.py", writes=["diabetes_certificate.json", "diabetes.csv"])
    assert "Verified on the data: True" in output
    assert "Verified on a reversed target: False" in output
    assert Certificate.load(tmp_path / "diabetes_certificate.json").support == fewest_columns(0.02)


def test_diabetes_path(run):
    oracle, n = Oracle(DIABETES.data, DIABETES.target), len(DIABETES.target)
    best = [min(oracle.ranked(size)) for size in range(1, 11)]
    _, columns = min(best, key=lambda found: n * np.log(found[0]) + np.log(n) * len(found[1]))
    assert run("diabetes_path.py", writes=["path.png"]) == f"Best by BIC: {names_of(columns)}\n"


def test_ames_groups(run):
    output = run("ames_groups.py", writes=["ames_groups.png"])
    chosen = re.search(r"Chosen: (.*)", output)[1].split(", ")
    assert "Neighborhood" in chosen
    assert f"selected {len(chosen)} of 73 features" in output
    assert re.search(r"Neighborhood +28 levels", output)
    assert "Optimal." in output


def test_index_tracking(run):
    output = run("index_tracking.py", writes=["index_tracking.png"])
    weights = np.array(re.findall(r"stock \d+ +(\S+)", output), dtype=float)
    assert len(weights) == 8
    assert 0 < weights.min() <= weights.max() <= 0.15
    assert weights.sum() == pytest.approx(1, abs=5e-4)
    assert "Status: optimal\nVerified: True" in output


def test_unmixing(run):
    output = run("unmixing.py", writes=["unmixing.png"])
    assert f"Found: {re.search('Present: (.*)', output)[1]} (optimal)" in output
    assert float(re.search(r"error in a share: (\S+)", output)[1]) < 0.01
    assert "Verified: True" in output


def test_hierarchy(run):
    lines = run("hierarchy.py", writes=["hierarchy.png"]).splitlines()
    free, ruled = (set(line.strip().split(", ")) for line in lines[1::3])
    factors = [
        {f for term in terms for f in re.findall("[a-z_]+", term)} for terms in (free, ruled)
    ]
    assert not factors[0] <= free
    assert factors[1] < ruled
    assert lines[2::3] == ["  Verified: True"] * 2


def test_sparse_fir(run):
    output = run("sparse_fir.py", writes=["sparse_fir.png"])
    counts = np.array(re.findall(r"(\d+) +(\d+) +(\d+) +optimal", output), dtype=int)
    assert len(counts) == len(output.splitlines()) - 1 > 0
    assert (counts[:, -1] == counts.min(axis=1)).all()


def test_sparse_equaliser(run):
    output = run("sparse_equaliser.py", writes=["sparse_equaliser.png"])
    rows = [line.split(" | ") for line in output.splitlines()[1:]]
    assert rows
    for _, *counts, status, limit, simulated in rows:
        assert status == "optimal"
        assert int(counts[-1]) == min(map(int, counts))
        assert float(simulated) < 1.05 * float(limit)


def test_stability(run):
    output = run("stability.py", writes=["stability.png"])
    training, left_out = re.search(r"R\^2: (\S+) in training, (\S+) on", output).groups()
    assert "Proved: 100 of 100" in output
    assert 0 < float(left_out) < float(training)


def test_alternatives(run):
    output = run("alternatives.py")
    assert re.findall(r"(\w+) .* irreplaceable", output) == ["Income", "Student"]
    assert "Without Rating: Income, Limit, Student\nVerified: True" in output


def test_feature_costs(run):
    output = run("feature_costs.py", writes=["feature_costs.png"])
    units = [(0,), (1,), (2,), (3,), (4, 5, 6, 7, 8), (9,)]
    prices = dict(zip(units, [1, 1, 5, 10, 120, 40], strict=True))
    oracle = Oracle(DIABETES.data, DIABETES.target)
    least = min(
        sum(prices[unit] for unit in subset)
        for size in range(7)
        for subset in combinations(units, size)
        if oracle.rss(sum(subset, ())) <= oracle.limit(0.25)
    )
    assert f"at a cost of {least}." in output
    assert "Verified: True" in output


def test_class_labels(run):
    output = run("class_labels.py", writes=["class_labels.png"])
    ours, one_at_a_time = map(float, re.findall(r"log loss (\S+)", output))
    assert "Verified: True" in output
    assert ours < one_at_a_time


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.stem)
def test_every_example_has_a_title_and_a_description(script):
    """The gallery makes a page's heading and its tooltip from these."""
    docstring = ast.get_docstring(ast.parse(script.read_text("utf-8")))
    title, underline, blank, description, *_ = docstring.splitlines()
    assert (underline, blank) == ("=" * len(title), "")
    assert description


def test_every_example_has_a_test():
    tested = {name.removeprefix("test_") for name in globals() if name.startswith("test_")}
    of_all = {name for name in tested if name.startswith("every_example")}
    assert {script.stem for script in EXAMPLES.glob("*.py")} == tested - of_all
