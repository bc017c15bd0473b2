"""MinCardinalityRegressorCV against GridSearchCV."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from support.designs import awkward, correlated, hard

from sklearn_qccm import MinCardinalityRegressor, MinCardinalityRegressorCV
from sklearn_qccm._api import folds
from sklearn_qccm._common import budget
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._search import progress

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


def precise_data():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 6))
    return table, table[:, :3] @ [100, 2, 1] + 0.01 * rng.normal(size=200)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tolerance_type", ["explained", "relative", "rss", "rmse", "r2"])
@pytest.mark.parametrize("is_exact", [False, True])
def test_the_default_grid_goes_as_tight_as_the_data_needs(tolerance_type, is_exact):
    table, target = precise_data()
    target = table[:, :3] @ [1e6, 2, 1e-3] if is_exact else target
    model = MinCardinalityRegressorCV(tolerance_type=tolerance_type, one_standard_error=True)
    assert model.fit(table, target).selected_features_.tolist() == [0, 1, 2]
    assert not np.isnan(model.mse_path_).any()
    assert model.size_path_[0].tolist() == [0] * 5


def test_the_default_grid_stops_once_the_error_has_turned_upward():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(80, 30))
    model = MinCardinalityRegressorCV().fit(table, table[:, 0] + 0.5 * rng.normal(size=80))
    assert model.selected_features_.tolist() == [0]
    assert model.size_path_.max() < 15
    noise = MinCardinalityRegressorCV().fit(table, rng.normal(size=80))
    assert noise.n_features_selected_ == 0


def test_an_rss_means_in_a_fold_what_it_means_in_the_refit():
    rmse = np.array([2.5, 3.0, 3.3, 3.6])
    with pytest.warns(FitFailedWarning):
        by_rmse, by_rss = (
            MinCardinalityRegressorCV(grid, tolerance_type=kind).fit(X, y)
            for grid, kind in (([*rmse, 1], "rmse"), ([*80 * rmse**2, 80], "rss"))
        )
    np.testing.assert_allclose(by_rss.mse_path_, by_rmse.mse_path_)
    assert by_rss.support_.tolist() == by_rmse.support_.tolist()


@pytest.mark.filterwarnings("error")
def test_a_given_grid_warns_only_if_a_tighter_value_would_be_better():
    with pytest.warns(UserWarning, match="tightest of tolerances"):
        MinCardinalityRegressorCV([0.5, 0.1]).fit(*precise_data())
    rng = np.random.default_rng(0)
    table = rng.normal(size=(80, 30))
    model = MinCardinalityRegressorCV([1, 0.3]).fit(table, table[:, 0] + 0.5 * rng.normal(size=80))
    assert model.tolerance_ == 0.3


def before_each_tolerance(monkeypatch, action):
    try_tolerance, calls = folds.Folds.try_tolerance, []

    def counted(self, *arguments, **options):
        action(len(calls))
        calls.append(None)
        return try_tolerance(self, *arguments, **options)

    monkeypatch.setattr(folds.Folds, "try_tolerance", counted)


@pytest.mark.parametrize("grid", [None, [0.9, 0.5, 0.3, 0.2, 0.1, 0.01]])
def test_the_total_time_limit_ends_the_grid(grid, monkeypatch):
    """On a clock where each tolerance takes 100 s, and nothing else takes any time."""
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(budget, "time", clock)
    before_each_tolerance(monkeypatch, lambda done: setattr(clock, "now", 100 * (done + 1)))
    with pytest.warns(ConvergenceWarning, match="total_time_limit=450"):
        model = MinCardinalityRegressorCV(grid, total_time_limit=450).fit(X, y)
    assert np.isfinite(model.mse_path_).all(axis=1).sum() == 4
    assert model.status_ == "optimal"


def test_the_total_time_limit_cuts_searches_short():
    with pytest.warns(ConvergenceWarning, match="total_time_limit") as caught:
        MinCardinalityRegressorCV([0.1], prove_folds=True, total_time_limit=0.3).fit(*hard(120))
    assert "total_time_limit=0.3, some searches were cut short" in str(caught[0].message)
    with pytest.raises(ValueError, match="total_time_limit must be above 0"):
        MinCardinalityRegressorCV(total_time_limit=0).fit(X, y)


def test_ctrl_c_keeps_the_best_choice_so_far(monkeypatch):
    def interrupt(done):
        if done == 2:
            raise KeyboardInterrupt

    expected = MinCardinalityRegressorCV([0.5, 0.1]).fit(X, y)
    before_each_tolerance(monkeypatch, interrupt)
    model = MinCardinalityRegressorCV([0.5, 0.1, 0.01])
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert (model.status_, model.tolerance_) == ("interrupted", expected.tolerance_)
    assert model.predict(X) == pytest.approx(expected.predict(X))


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
def test_folds_are_proved_only_on_request():
    X, y = hard(44)
    with tuned(fold_work=3 * 10**5):
        quick, proved = (
            MinCardinalityRegressorCV([0.9, 0.2], cv=3, bound="none", prove_folds=flag).fit(X, y)
            for flag in (False, True)
        )
    assert quick.proved_path_.tolist() == [[True] * 3, [False] * 3]
    assert proved.proved_path_.all()
    assert quick.mse_path_ == pytest.approx(proved.mse_path_)
    assert quick.status_ == "optimal"
    assert quick.certificate_.verify(X, y)


@pytest.mark.filterwarnings("error")
def test_a_sorted_table_warns_of_levels_that_the_folds_never_saw():
    rng = np.random.default_rng(0)
    shop = np.repeat(np.arange(10), 20)
    frame = pd.DataFrame({"shop": [f"shop {j}" for j in shop], "x": rng.normal(size=200)})
    target = shop + frame.x + rng.normal(size=200)
    with pytest.warns(UserWarning, match="100% of the test rows.*'shop'.*shuffle=True"):
        MinCardinalityRegressorCV().fit(frame, target)
    MinCardinalityRegressorCV(cv=KFold(5, shuffle=True, random_state=0)).fit(frame, target)


@pytest.mark.quick
@pytest.mark.parametrize("interval", [0.0, np.inf])
def test_verbose_names_each_tolerance_and_the_fold_of_a_long_search(interval, capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVALS", (interval, interval))
    model = MinCardinalityRegressorCV(tolerances=[0.3, 0.0], cv=3, verbose=2).fit(X, y)
    shown = capsys.readouterr().err
    assert f'tolerance 0.3 ("explained"): test MSE {model.mse_path_[0].mean():.6g}' in shown
    assert ('fold 2 of 3, tolerance 0.3 ("explained"): ' in shown) == (interval == 0)
    assert all("tolerance" in line for line in shown[: shown.rindex(" folds")].splitlines())
