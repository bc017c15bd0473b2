"""What the displays mark: a model, a criterion's best value, and the folds' sizes."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import sem
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, TargetEncoder
from support.criteria_oracle import CriteriaOracle
from support.designs import correlated, hard

from sklearn_qccm import (
    BestSubsetRegressor,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    subset_path,
)
from sklearn_qccm.plot import FeatureMapDisplay, FitCurveDisplay, ToleranceCurveDisplay

pytestmark = pytest.mark.quick


def marks(display):
    return {line.get_label(): line.get_xydata().tolist() for line in display.ax_.get_lines()}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("noise", [1, 300])
def test_a_criterion_has_its_minimum_and_the_model_marked(noise, ax):
    X, y = correlated(0, 40, 6, noise=noise)
    value, columns = CriteriaOracle(X, y).ranking("bic")[0]
    model, size = BestSubsetRegressor("bic").fit(X, y), len(columns)
    found = marks(FitCurveDisplay.from_estimator(model, X, y, metric="bic", ax=ax))
    assert (size == 0) == (noise == 300)
    assert found[f"Lowest of these: {size}"] == [[size, pytest.approx(value)]]
    assert found[f"The model: {size}"] == [[size, pytest.approx(value)]]


def test_what_the_model_proved_is_proved_on_its_path(ax):
    X, y = hard(26)
    model = MinCardinalityRegressor(0.25).fit(X, y).set_params(max_nodes=1, alpha=50.0)
    with pytest.warns(ConvergenceWarning):
        path = FitCurveDisplay.from_estimator(model, X, y, ax=ax).path
    row = path.rows[model.n_features_selected_ - 1]
    assert (row.proved, row.features) == (True, model.certificate_.support)
    assert not path.rows[model.n_features_selected_].proved


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_an_encoder_that_fits_across_folds(ax):
    rng = np.random.default_rng(0)
    X = rng.integers(20, size=(100, 4))
    y = np.sin(X[:, 0]) + rng.normal(size=100, scale=0.3)
    encoder = TargetEncoder(target_type="continuous", shuffle=False)
    pipeline = make_pipeline(encoder, MinCardinalityRegressor()).fit(X, y)
    model, path = pipeline[-1], FitCurveDisplay.from_estimator(pipeline, X, y, ax=ax).path
    assert path.rows[model.n_features_selected_ - 1].rss == pytest.approx(model.rss_)


def test_another_problem_warns_and_leaves_the_model_out(ax):
    (X, y), rng = correlated(0, 40, 6), np.random.default_rng(0)
    jitter = FunctionTransformer(lambda table: table + rng.normal(size=table.shape, scale=0.1))
    pipeline = make_pipeline(jitter, MinCardinalityRegressor()).fit(X, y)
    with pytest.warns(UserWarning, match="not the problem that the model was fitted on"):
        assert "Limit" not in marks(FitCurveDisplay.from_estimator(pipeline, X, y, ax=ax))


def test_the_map_of_a_grouped_path_has_its_groups(ax):
    path = subset_path(*correlated(0, 40, 3), feature_groups=[*"abc"])
    FeatureMapDisplay.from_path(path, ax=ax)
    assert {label.get_text() for label in ax.get_yticklabels()} == {*"abc"}
    assert ax.get_xlabel() == "Number of groups"


def test_the_cross_validation_curve_has_sizes_and_the_one_standard_error_line(ax):
    X, y = correlated(0, 60, 8, noise=2)
    grid = [0.0, 0.3, 1.0]
    model = MinCardinalityRegressorCV(grid).fit(X, y)
    found = marks(ToleranceCurveDisplay.from_estimator(model, ax=ax))
    least = min(model.mse_path_, key=np.mean)
    line = found["One standard error above the least"]
    assert line[0][1] == pytest.approx(least.mean() + sem(least))
    fits = (MinCardinalityRegressor(0.3).fit(X[rows], y[rows]) for rows, _ in KFold().split(X))
    middle = np.median([fit.n_features_selected_ for fit in fits])
    labels = [label.get_text() for label in ax.child_axes[0].get_xticklabels()]
    assert labels == ["8", f"{middle:g}", "0"]


def test_a_proved_criterion_with_groups_is_not_drawn_as_unproved(ax):
    X, y = correlated(0, 40, 6)
    model = BestSubsetRegressor("bic", feature_groups=[*"aaabcd"]).fit(X, y)
    legend = FeatureMapDisplay.from_estimator(model, X, y, ax=ax).ax_.get_legend()
    texts = [text.get_text() for text in legend.get_texts()]
    assert texts == [f"The model: {len(model.selected_groups_)}"]
