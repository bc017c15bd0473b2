"""MinCardinalityRegressorCV against GridSearchCV."""

import numpy as np
import pytest
from designs import awkward, correlated, hard
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from sklearn_qccm import MinCardinalityRegressor, MinCardinalityRegressorCV

GRID = [0.02, 0.3, 0.001, 0.1, 0.1001, 0.005, 0.0]
X, y = correlated(0, 80, 14, noise=3)


@pytest.mark.parametrize(
    "cv", [3, GroupKFold(3), TimeSeriesSplit(3), ShuffleSplit(3, test_size=0.3, random_state=0)]
)
@pytest.mark.parametrize(
    ("data", "options"),
    [
        ((X, y), {}),
        (awkward(0, ["one_hot", "total", "duplicate"], n=80, p=8, noise=2), {"n_jobs": 2}),
        ((X, y), {"alpha": 3.0, "force_in": [2], "feature_groups": np.arange(14) // 2}),
    ],
)
def test_it_picks_what_a_grid_search_picks(cv, data, options):
    groups = {"groups": np.arange(80) % 7} if isinstance(cv, GroupKFold) else {}
    model = MinCardinalityRegressorCV(GRID, cv=cv, **options).fit(*data, **groups)
    search = GridSearchCV(
        MinCardinalityRegressor(**options),
        {"tolerance": GRID},
        cv=cv,
        scoring="neg_mean_squared_error",
    ).fit(*data, **groups)
    scores = np.column_stack([search.cv_results_[f"split{i}_test_score"] for i in range(3)])
    assert model.mse_path_ == pytest.approx(-scores, rel=1e-9)
    assert model.tolerance_ == search.best_params_["tolerance"]
    assert model.coef_.tolist() == search.best_estimator_.coef_.tolist()
    assert model.certificate_.verify(*data)


def test_weights_apply_to_fits_and_errors():
    weights = np.random.default_rng(0).uniform(size=80)
    model = MinCardinalityRegressorCV([0.05], cv=2).fit(X, y, weights)
    for fold, (train, test) in enumerate(KFold(2).split(X)):
        fit = MinCardinalityRegressor(0.05).fit(X[train], y[train], weights[train])
        expected = np.average((y[test] - fit.predict(X[test])) ** 2, weights=weights[test])
        assert model.mse_path_[0, fold] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("tolerance_type", ["explained", "relative", "rss", "rmse", "r2"])
def test_the_default_grid_and_the_one_standard_error_rule(tolerance_type):
    X, y = correlated(6, 80, 14, noise=2)  # here the rule changes the choice
    plain, sparse = (
        MinCardinalityRegressorCV(tolerance_type=tolerance_type, one_standard_error=rule).fit(X, y)
        for rule in (False, True)
    )
    means = plain.mse_path_.mean(axis=1)
    best = np.nanargmin(means)
    is_near = means <= means[best] + plain.mse_path_[best].std(ddof=1) / np.sqrt(5)
    assert sparse.tolerance_ == plain.tolerances_[is_near][0]  # The grid runs from loose to tight.
    assert plain.tolerance_ == plain.tolerances_[best] != sparse.tolerance_
    loosest = MinCardinalityRegressor(plain.tolerances_[0], tolerance_type=tolerance_type)
    assert loosest.fit(X, y).rss_limit_ == pytest.approx(
        MinCardinalityRegressor(1.0).fit(X, y).rss_limit_
    )


def test_unreachable_tolerances():
    with pytest.warns(FitFailedWarning, match="cannot be reached"):
        model = MinCardinalityRegressorCV([0.999, 0.2], tolerance_type="r2").fit(X, y)
    assert model.tolerance_ == 0.2
    assert np.isnan(model.mse_path_[0]).all()
    with pytest.raises(ValueError, match="No value in tolerances"):
        MinCardinalityRegressorCV([0.999], tolerance_type="r2").fit(X, y)


def test_a_limit_in_a_fold_is_reported():
    with pytest.warns(ConvergenceWarning) as caught:
        MinCardinalityRegressorCV([0.2], cv=2, max_nodes=3).fit(*hard(30))
    assert "in some folds" in str(caught[0].message)


@pytest.mark.parametrize(
    ("tolerances", "error"), [([], ValueError), ([0.1, -1], ValueError), (0.1, TypeError)]
)
def test_bad_tolerances(tolerances, error):
    with pytest.raises(error, match="tolerances"):
        MinCardinalityRegressorCV(tolerances).fit(X, y)


def test_groups_reach_the_splitter_through_metadata_routing():
    model, groups = MinCardinalityRegressorCV(GRID, cv=GroupKFold(3)), np.arange(80) % 7
    expected = model.fit(X, y, groups=groups).mse_path_
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(model).fit(X, y, groups=groups)[-1]
    assert routed.mse_path_.tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_tolerance_gets_the_same_errors_in_any_grid(seed):
    a, b, *others, noise = np.random.default_rng(seed).standard_normal((7, 40))
    table = np.column_stack([a, a + 1e-6 * b, (a + 1e-6 * b) - a, *others])
    target = a + b + others[0] + 1e-6 * noise
    alone, shared = (
        MinCardinalityRegressorCV(grid, cv=3).fit(table, target) for grid in ([0], [0, 1e-4])
    )
    assert shared.mse_path_[0] == pytest.approx(alone.mse_path_[0], rel=1e-6, abs=0)
