"""What the displays draw, read back from the figures."""

import io
import sys
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import sem
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor, MinCardinalityRegressorCV, subset_path
from sklearn_qccm.plot import FeatureMapDisplay, FitCurveDisplay, ToleranceCurveDisplay

NAMES = ["cost ($)", "$a$ and $b$", "_x", "a_b^2", r"\$5 $\bad$", "50% <b>"]
PATH_DISPLAYS = [FitCurveDisplay, FeatureMapDisplay]


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 6)) + rng.normal(size=(50, 1))
    return pd.DataFrame(X, columns=NAMES), X @ [0.5, 3, 0, -2, 1, 0.2] + rng.normal(size=50)


@pytest.fixture(scope="module")
def path(data):
    return subset_path(*data, n_best=2)


def lines(display):
    return {line.get_label(): line.get_xydata() for line in display.ax_.lines}


def legend(display):
    found = display.ax_.get_legend()
    return [text.get_text() for text in found.get_texts()] if found else []


def map_contents(display):
    """For each size, the names whose cells are filled."""
    mesh, labels = display.ax_.collections[0], display.ax_.get_yticklabels()
    sizes = mesh.get_coordinates()[0, :-1, 0] + 0.5
    return {
        size: {label.get_text() for label, out in zip(labels, column, strict=True) if not out}
        for size, column in zip(sizes, np.ma.getmaskarray(mesh.get_array()).T, strict=True)
    }


@pytest.mark.parametrize("metric", ["rss", "r2"])
def test_fit_curve_agrees_with_enumeration(data, path, metric):
    oracle = Oracle(*data)

    def height(rss):
        return rss if metric == "rss" else 1 - rss / oracle.tss

    drawn = lines(FitCurveDisplay.from_path(path, tolerance=0.03, metric=metric))
    ranked = {size: sorted(oracle.ranked(size)) for size in range(1, 7)}
    assert_allclose(drawn["Best of its size"], [(k, height(ranked[k][0][0])) for k in range(1, 7)])
    assert_allclose(drawn["Runners-up"], [(k, height(ranked[k][1][0])) for k in range(1, 6)])
    assert_allclose(drawn["Limit"][:, 1], height(oracle.limit(0.03)))
    size, rss, _ = oracle.fewest(oracle.limit(0.03))
    assert_allclose(drawn[f"First within the limit: {size}"], [(size, height(rss))])


def test_a_criterion_has_a_ring_but_no_limit_line(path):
    drawn = lines(FitCurveDisplay.from_path(path, tolerance=0.0, metric="bic"))
    assert_allclose(drawn["Best of its size"][:, 1], [r.bic for r in path.rows if r.rank == 1])
    assert "First within the limit: 6" in drawn
    assert "Limit" not in drawn


@pytest.mark.parametrize("kind", PATH_DISPLAYS)
@pytest.mark.parametrize(
    ("tolerance", "is_drawn"), [(None, False), (0.0, False), (0.5, True), (1.0, False)]
)
def test_a_size_is_marked_only_if_the_answer_is_drawn(data, kind, tolerance, is_drawn):
    display = kind.from_path(subset_path(*data, max_features=2), tolerance=tolerance)
    assert any("First" in label for label in legend(display)) == is_drawn


def test_unproved_sizes_look_different(path):
    stopped = replace(path, rows=tuple(replace(row, proved=row.size < 4) for row in path.rows))
    drawn = lines(FitCurveDisplay.from_path(stopped))
    assert drawn["Best of its size"][:, 0].tolist() == [1, 2, 3]
    assert drawn["Best found, not proved"][:, 0].tolist() == [4, 5, 6]
    display = FeatureMapDisplay.from_path(stopped)
    assert display.ax_.collections[0].get_array().max(axis=0).tolist() == [0, 0, 0, 1, 1, 1]
    assert legend(display) == ["Not proved"]


def test_map_agrees_with_enumeration(data, path):
    oracle, display = Oracle(*data), FeatureMapDisplay.from_path(path, tolerance=0.03)
    best = {k: {NAMES[j] for j in min(oracle.ranked(k))[1]} for k in range(1, 7)}
    assert map_contents(display) == best
    assert {display.ax_.get_yticklabels()[0].get_text()} == best[1]
    outline = (
        display.ax_.patches[0].get_window_extent().transformed(display.ax_.transData.inverted())
    )
    assert_allclose(outline.intervalx.mean(), oracle.fewest(oracle.limit(0.03))[0])


def test_map_of_an_array_starts_at_the_forced_size(data):
    path = subset_path(data[0].to_numpy(), data[1], force_in=[0, 2], max_features=2)
    assert map_contents(FeatureMapDisplay.from_path(path)) == {2: {"x0", "x2"}}


def test_names_show_as_typed(path):
    picture = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        FeatureMapDisplay.from_path(path).figure_.savefig(picture, format="svg")
    texts = ElementTree.fromstring(picture.getvalue()).findall(".//{*}text")
    assert set(NAMES) <= {text.text for text in texts}


@pytest.mark.parametrize("own_figure", [True, False])
def test_sixty_names_do_not_overlap(own_figure):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 60))).add_prefix("a rather long name for feature ")
    path = subset_path(X, X.to_numpy() @ 0.8 ** np.arange(60))
    display = FeatureMapDisplay.from_path(path, ax=None if own_figure else plt.subplots()[1])
    display.figure_.canvas.draw()
    labels = display.ax_.get_yticklabels()
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) == 60
    assert not any(above.overlaps(below) for above, below in pairwise(boxes))
    if own_figure:
        assert min(label.get_fontsize() for label in labels) >= 8
        assert min(box.x0 for box in boxes) >= 0


def test_from_estimator_follows_the_pipeline_and_its_options(data):
    X, y = data
    groups, weights = list("aabcdd"), np.arange(50) % 3
    model = MinCardinalityRegressor(0.1, alpha=2.0, feature_groups=groups, force_in=[2])
    pipeline = make_pipeline(StandardScaler(), model)
    pipeline.fit(X, y, mincardinalityregressor__sample_weight=weights)
    size = len(model.selected_groups_)

    curve = FitCurveDisplay.from_estimator(pipeline, X, y, sample_weight=weights, metric="rss")
    assert_allclose(lines(curve)["Limit"][:, 1], model.rss_limit_)
    assert_allclose(lines(curve)[f"First within the limit: {size}"], [(size, model.rss_)])
    assert curve.ax_.get_xlabel() == "Number of groups"
    contents = map_contents(FeatureMapDisplay.from_estimator(pipeline, X, y, sample_weight=weights))
    assert (contents[1], contents[size]) == ({"b"}, set(model.selected_groups_))


@pytest.mark.parametrize(
    ("tolerances", "scale"),
    [
        ([0.3, 0.001, 0.05], "log"),
        ([0.3, 0, 0.002], "symlog"),
        ([0.2, 0.1], "linear"),
        ([0], "linear"),
    ],
)
def test_tolerance_curve(data, tolerances, scale):
    model = MinCardinalityRegressorCV(tolerances, cv=4, one_standard_error=True).fit(*data)
    display = ToleranceCurveDisplay.from_estimator(make_pipeline(model))
    display.figure_.canvas.draw()
    errors = model.mse_path_[np.argsort(tolerances)]
    curve, _, (bars,) = display.ax_.containers[0]
    assert_allclose(curve.get_xydata(), np.c_[sorted(tolerances), errors.mean(axis=1)])
    assert_allclose([np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()], sem(errors, axis=1))
    assert lines(display)[f"Chosen: {model.tolerance_:g}"][0, 0] == model.tolerance_
    assert display.ax_.get_xscale() == scale
    assert display.ax_.get_xlim()[0] < min(tolerances)


def test_unreachable_tolerances_are_crosses_in_view(data):
    with pytest.warns(FitFailedWarning):
        model = MinCardinalityRegressorCV([0.5, 0.7, 1.0], tolerance_type="r2").fit(*data)
    display = ToleranceCurveDisplay.from_estimator(model)
    assert lines(display)["Not reached in every fold"][:, 0].tolist() == [1.0]
    assert display.ax_.get_xlim()[1] > 1.0


@pytest.mark.filterwarnings("error")
def test_one_fold_has_no_bars():
    display = ToleranceCurveDisplay([0.1, 0.2], [[1.0], [2.0]]).plot()
    assert not display.ax_.containers[0].has_yerr


def test_given_axes_are_used(path):
    curve = ToleranceCurveDisplay([0.1], [[1.0, 2.0]])
    figure, axes = plt.subplots(3)
    for display, ax in zip(
        [FitCurveDisplay(path), FeatureMapDisplay(path), curve], axes, strict=True
    ):
        assert display.plot(ax) is display
        assert (display.ax_, display.figure_, ax.has_data()) == (ax, figure, True)
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize("kind", PATH_DISPLAYS)
def test_bad_input_to_a_path_display(data, path, kind):
    X, y = data
    model = MinCardinalityRegressor().fit(X, y)
    with pytest.raises(TypeError, match="result of subset_path"):
        kind.from_path(model, tolerance=0.1)
    with pytest.raises(ValueError, match="tolerance"):
        kind.from_path(path, tolerance=2)
    with pytest.raises(ValueError, match="rss_limit"):
        kind(path, rss_limit=-1).plot()
    with pytest.raises(TypeError, match="ax must be one"):
        kind.from_path(path, ax=[None])
    with pytest.raises(TypeError, match="got Ridge"):
        kind.from_estimator(Ridge(), X, y)
    with pytest.raises(NotFittedError):
        kind.from_estimator(MinCardinalityRegressor(), X, y)
    with pytest.raises(ValueError, match="feature names"):
        kind.from_estimator(model, X[NAMES[::-1]], y)
    assert not plt.get_fignums()


def test_other_bad_input(data, path):
    with pytest.raises(ValueError, match="metric must be"):
        FitCurveDisplay.from_path(path, metric="mse")
    with pytest.raises(ValueError, match="r2 is not finite"):
        FitCurveDisplay.from_path(subset_path(data[0], np.ones(50)))
    with pytest.raises(ValueError, match="6 columns, but there are 2 labels"):
        FeatureMapDisplay.from_path(path, feature_groups=["a", "b"])
    with pytest.raises(TypeError, match="fitted MinCardinalityRegressorCV"):
        ToleranceCurveDisplay.from_estimator(MinCardinalityRegressor().fit(*data))
    with pytest.raises(ValueError, match="a row for each of tolerances"):
        ToleranceCurveDisplay([0.1, 0.2], [[1.0, 2.0]]).plot()


def test_missing_matplotlib(path, monkeypatch):
    curve = ToleranceCurveDisplay([0.1], [[1.0]])
    with monkeypatch.context() as patch:
        for name in [name for name in sys.modules if name.partition(".")[0] == "matplotlib"]:
            patch.setitem(sys.modules, name, None)
        for display in (FitCurveDisplay(path), FeatureMapDisplay(path), curve):
            with pytest.raises(ImportError, match=r"pip install matplotlib .*sklearn-qccm\[plot\]"):
                display.plot()
