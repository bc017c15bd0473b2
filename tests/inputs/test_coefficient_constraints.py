"""`positive`, `coef_bounds` and `coef_sum`: their forms, their errors, and what they change."""

import itertools
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from support.constrained_oracle import ConstrainedOracle, constrained_fit
from support.designs import correlated

from sklearn_qccm import (
    BestSubsetRegressor,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    solve,
    solve_size,
    subset_path,
)
from sklearn_qccm._core.pool import Candidate, Pool
from sklearn_qccm.plot import FitCurveDisplay

RANDOM = np.random.default_rng(0)
X = pd.DataFrame(correlated(0, 50, 5)[0], columns=list("abcde"))
y = X @ [2, -1.5, 1, -0.5, 0.7] + 0.3 * RANDOM.normal(size=50)
INF = np.inf
SIMPLEX = {"positive": True, "coef_sum": 1, "fit_intercept": False}


def bounds_of(table=X, **options):
    return BestSubsetRegressor(2, **options).fit(table, y).certificate_.coef_bounds


@pytest.mark.parametrize(
    "options",
    [
        {"positive": ["b", "d"]},
        {"positive": [1, -2]},
        {"positive": np.array([False, True, False, True, False])},
        {"positive": pd.Series({"d": True, "a": False, "b": True})},
        {"positive": "g", "feature_groups": {"g": ["b", "d"]}},
        {"coef_bounds": ({"b": 0, "d": 0}, None)},
        {"coef_bounds": {"b": (0, None), 3: [0, INF]}},
        {"coef_bounds": ([-INF, 0, None, 0, -INF], INF)},
        {"coef_bounds": (pd.Series({"d": 0, "b": 0}), None)},
        {"coef_bounds": ({"b": 0}, None), "positive": ["d"]},
    ],
)
def test_forms(options):
    assert bounds_of(**options) == ((-INF, 0, -INF, 0, -INF), (INF,) * 5)


def test_bounds_that_bound_nothing_leave_a_plain_fit():
    certificate = (
        BestSubsetRegressor(2, coef_bounds=(None, INF), positive=[]).fit(X, y).certificate_
    )
    assert certificate == BestSubsetRegressor(2).fit(X, y).certificate_


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"coef_bounds": ({"c": 0.1}, None)}, ValueError, "must hold 0.*column 'c'"),
        ({"coef_bounds": (1, -1)}, ValueError, "low is above high"),
        ({"coef_bounds": (np.nan, 1)}, ValueError, "NaN"),
        ({"coef_bounds": 3}, TypeError, "must be a pair"),
        ({"coef_bounds": {"a": 3}}, TypeError, "got 3 for 'a'"),
        ({"coef_bounds": [(0, 1)] * 5}, TypeError, "must be a pair"),
        ({"coef_bounds": ("0", 1)}, TypeError, "'0' as a bound"),
        ({"coef_bounds": ([0, 0], 1)}, ValueError, "2 values, but there are 5 features"),
        ({"coef_bounds": {"aa": (0, 1)}}, ValueError, "Did you mean 'a'"),
        ({"positive": 1}, TypeError, "True, False or a list"),
        ({"positive": ["z"]}, ValueError, "positive names 'z'"),
        ({"coef_sum": INF}, ValueError, "finite number"),
        ({"coef_sum": "1"}, TypeError, "finite number"),
        ({"coef_sum": -1, "positive": True}, ValueError, "coef_sum=-1.0 cannot.*at least 0"),
        ({"coef_sum": 1, "coef_bounds": (0, 0.1)}, ValueError, "cannot be reached.*at most 0.5"),
        ({"coef_sum": 1, "coef_bounds": (0, 0.2), "force_out": "a"}, ValueError, "not forced out"),
        ({"coef_sum": 1, "coef_bounds": (0, 0.3)}, ValueError, "No subset of size 2 or less"),
        (
            {"coef_sum": 1, "coef_bounds": (0, 0.5), "exclusive": [list("abcde")]},
            ValueError,
            "can reach coef_sum.*rules between features",
        ),
    ],
)
def test_errors(options, error, words):
    with pytest.raises(error, match=words):
        bounds_of(**options)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (X[["a", "b"]], {"coef_bounds": [(0, None), (0, None)]}, "only 0 for column 'a'"),
        (X, {"positive": True, "coef_bounds": {"b": (-9, 1)}}, "overrides.*column 'b'"),
        (X.assign(e=X["e"].gt(0).map(str)), {"positive": "e"}, "does not fix which level"),
        (X, {"exclusive": [["a"], ["b"]]}, "no list names two"),
    ],
)
def test_limits_that_are_unlikely_to_be_meant(table, options, words):
    for call in (BestSubsetRegressor(1, **options).fit, partial(subset_path, **options)):
        with pytest.warns(UserWarning, match=words) as caught:
            call(table, y)
        assert caught[0].filename == __file__


def test_tolerances_where_all_features_fit_worse_than_none():
    zeros = np.zeros(50)
    with pytest.warns(UserWarning, match="tolerance=0.05 has no effect"):
        model = MinCardinalityRegressor(coef_sum=1).fit(X, zeros)
    FitCurveDisplay.from_estimator(model, X, zeros, metric="rss", ax=Figure().subplots())
    tuned = MinCardinalityRegressorCV(coef_sum=1).fit(X, zeros)
    given = MinCardinalityRegressorCV(tuned.tolerances_, coef_sum=1, tolerance_type="relative")
    assert tuned.mse_path_ == pytest.approx(given.fit(X, zeros).mse_path_)
    assert len(np.unique(tuned.size_path_)) > 2
    assert tuned.certificate_.tolerance_type == "relative"


@pytest.mark.filterwarnings("error")
def test_signs_keep_a_criterion_from_interpolating():
    wide = np.random.default_rng(1).random((12, 30))
    assert BestSubsetRegressor("bic", **SIMPLEX).fit(wide, wide[:, 0] + 1).status_ == "optimal"


def test_too_many_coefficients_with_a_penalty_are_refused():
    with pytest.raises(ValueError, match="at most 4,096 coefficients"):
        BestSubsetRegressor(1, alpha=1, coef_sum=1).fit(np.ones((3, 4097)), np.ones(3))


def test_the_full_fit_is_that_of_scikit_learn():
    model = MinCardinalityRegressor(0, positive=True).fit(X, y)
    reference = LinearRegression(positive=True).fit(X, y)
    assert model.coef_ == pytest.approx(reference.coef_)
    assert model.intercept_ == pytest.approx(reference.intercept_)
    assert np.array_equal(model.support_, reference.coef_ > 0)
    assert not model.support_.all()
    assert BestSubsetRegressor(5, positive=True).fit(X, y).coef_ == pytest.approx(reference.coef_)


def test_a_tolerance_runs_from_the_constrained_fit_to_no_features():
    full = np.sum((y - LinearRegression(positive=True).fit(X, y).predict(X)) ** 2)
    limit = MinCardinalityRegressor(0.25, positive=True).fit(X, y).rss_limit_
    assert limit == pytest.approx(0.75 * full + 0.25 * np.sum((y - y.mean()) ** 2))


def test_ten_caps_of_a_tenth_reach_one():
    table, target = correlated(1, 40, 30)
    model = MinCardinalityRegressor(1e9, tolerance_type="rss", coef_bounds=(0, 0.1), coef_sum=1)
    model.set_params(time_limit=None, force_out=list(range(14, 30))).fit(table, target)
    assert np.sort(model.coef_)[-11:] == pytest.approx([0] + [0.1] * 10, abs=1e-15)
    assert model.certificate_.verify(table, target)


def test_the_portfolio_of_least_variance_has_a_closed_form():
    covariance = np.cov(X.T)
    weights = np.linalg.solve(covariance, np.ones(5))
    model = BestSubsetRegressor(5, coef_sum=1).fit(X, np.zeros(50))
    assert model.coef_ == pytest.approx(weights / weights.sum())
    assert solve_size(covariance, np.zeros(5), 5, coef_sum=1).x == pytest.approx(model.coef_)
    fewer = MinCardinalityRegressor(9, tolerance_type="relative", coef_sum=1).fit(X, np.zeros(50))
    assert 0 < fewer.n_features_selected_ < 5
    assert fewer.certificate_.verify(X, np.zeros(50))


def test_a_constant_column_can_take_up_the_sum():
    with_cash = X.assign(cash=0.0)
    model = MinCardinalityRegressor(0.001, **SIMPLEX).fit(with_cash, 0.3 * X["b"])
    assert model.coef_ == pytest.approx([0, 0.3, 0, 0, 0, 0.7])
    assert model.certificate_.verify(with_cash, 0.3 * X["b"])


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_signs_do_not_depend_on_scales(scale):
    scales = scale ** np.array([1, 0, -1, 0.5, 0])
    model = BestSubsetRegressor(2, positive=True).fit(X * scales, y)
    assert model.coef_ * scales == pytest.approx(
        BestSubsetRegressor(2, positive=True).fit(X, y).coef_
    )


def test_a_forced_feature_stays_with_a_zero_coefficient():
    model = BestSubsetRegressor(2, positive=True, force_in="b").fit(X, y)
    assert model.support_[1]
    assert model.coef_[1] == 0


def test_levels_and_gaps():
    table = X.assign(town=np.array(["n", "s", "w"])[np.arange(50) % 3], a=X["a"].mask(X.index < 5))
    target = y - 4 * (table["town"] == "s") - 9 * table["a"].isna()
    everything = BestSubsetRegressor(6, positive=True, missing="impute").fit(table, target)
    assert everything.coef_.min() == 0
    assert everything.certificate_.verify(table, target)
    slopes = BestSubsetRegressor(6, positive=["a", "b"], missing="impute").fit(table, target)
    coef = dict(zip(slopes.coef_names_, slopes.coef_, strict=True))
    assert coef["a"] > 0 == coef["b"] > max(coef["a (missing)"], coef["town=s"])
    assert slopes.rss_ == pytest.approx(np.sum((target - slopes.predict(table)) ** 2))
    with pytest.warns(UserWarning, match="coef_sum adds up every entry"):
        summed = BestSubsetRegressor(3, coef_sum=1, missing="impute").fit(table, target)
    assert summed.coef_.sum() == pytest.approx(1)
    assert summed.certificate_.verify(table, target)


def test_a_rounded_total_is_still_made_exact():
    table = X.assign(total=X["a"] + X["c"]).astype(np.float32)
    model = MinCardinalityRegressor(0, coef_bounds=(-1e12, None)).fit(table, y)
    assert model.n_features_selected_ == 5
    assert len(model.certificate_._dependencies) == 1
    assert model.certificate_.verify(table, y)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("n_rows", [5, 30])
@pytest.mark.parametrize("options", [{"coef_sum": 1}, {"positive": [0]}])
def test_rounding_is_not_fitted(seed, n_rows, options):
    """An average's rounding could undo the sum. That of two totals is left where a term cancels."""
    random = np.random.default_rng(seed)
    a, b, c, d, noise = random.normal(size=(5, n_rows))
    exact, target = np.c_[a, b, c, d, (a + b) / 2], 2 * a - c + 0.5 * d + 0.3 * noise
    exact = exact if "coef_sum" in options else np.c_[exact, b + c]
    stored = exact.astype(np.float32) if seed % 2 else exact.round(8)
    for model in (MinCardinalityRegressor(0.01, **options), BestSubsetRegressor(4, **options)):
        expected = clone(model).fit(exact, target)
        model.fit(stored, target)
        assert model.n_features_selected_ == expected.n_features_selected_
        assert model.rss_ == pytest.approx(expected.rss_, rel=1e-3, abs=1e-9)
        assert np.sum((target - model.predict(stored)) ** 2) == pytest.approx(
            model.rss_, 1e-3, 1e-9
        )
        assert model.certificate_.verify(stored, target)


def test_a_tiny_column_can_carry_the_sum():
    found = solve_size(np.diag([1, 1, 1e-16]), [0.3, 0.3, 0], 3, coef_bounds=(0, 0.5), coef_sum=1)
    assert found.x == pytest.approx([0.3, 0.3, 0.4])
    with pytest.raises(ValueError, match="such unequal scales"):
        solve_size(np.diag([1, 1, 1e-36]), [0.3, 0.3, 0], 3, coef_bounds=(0, 0.5), coef_sum=1)


def test_a_failed_fit_does_not_tie_with_a_better_one():
    failed = Candidate((0, 1), 0.5, 0.0, 0.5 + 1e-14, 2)
    better = Candidate((0, 2), 0.5 - 1e-8, 0.5 - 1e-8 - 2e-14, 0.5 - 1e-8 + 1e-14, 2)
    assert better.beats(failed)
    assert not failed.beats(better)


@pytest.mark.parametrize("total", [1e-4, 1e-8, 1e-11])
def test_a_sum_far_below_the_scale_of_y_goes_to_the_steepest_column(total):
    """So near 0 the loss is linear, and its least over the simplex is at a corner."""
    model = BestSubsetRegressor(2, positive=True, coef_sum=total).fit(X, y)
    slopes = np.asarray((X - X.mean()).T @ y)
    assert model.coef_ == pytest.approx(total * (slopes == slopes.max()), rel=1e-12, abs=0)
    assert model.certificate_.verify(X, y)


def test_nothing_is_proved_the_best_beside_a_fit_that_failed(monkeypatch):
    add = Pool._add

    def add_with_a_failure(pool, candidate):
        add(pool, candidate)
        if pool.best is not None and len(pool.best.units) == 2:
            add(pool, Candidate((0, 1), 0.99, 0.0, 0.99, 2))

    limit = BestSubsetRegressor(2, positive=True).fit(X, y).rss_ * 1.0001
    monkeypatch.setattr(Pool, "_add", add_with_a_failure)
    with pytest.warns(ConvergenceWarning, match="Rounding"):
        rows = subset_path(X, y, positive=True, max_features=2).rows
    assert [row.proved for row in rows] == [True, False]
    with pytest.warns(ConvergenceWarning, match="Rounding"):
        model = MinCardinalityRegressor(limit, tolerance_type="rss", positive=True).fit(X, y)
    assert (model.status_, model.certificate_.best_of_size) == ("numerical", False)


def test_a_tiny_target_is_as_good_as_none():
    tiny = BestSubsetRegressor(3, **SIMPLEX).fit(X, 1e-14 * y)
    assert tiny.coef_ == pytest.approx(BestSubsetRegressor(3, **SIMPLEX).fit(X, 0 * y).coef_)
    assert tiny.certificate_.verify(X, 1e-14 * y)


@pytest.mark.parametrize("options", [SIMPLEX, {"positive": True, "exclusive": [["a", "c"]]}])
def test_cross_validation_agrees_with_a_grid_search(options):
    tolerances, cv = [0.5, 0.1, 0.01], KFold(3)
    tuned = MinCardinalityRegressorCV(tolerances, cv=cv, **options).fit(X, y)
    grid, scoring = {"tolerance": tolerances}, "neg_mean_squared_error"
    search = GridSearchCV(MinCardinalityRegressor(**options), grid, cv=cv, scoring=scoring).fit(
        X, y
    )
    assert tuned.mse_path_.mean(axis=1) == pytest.approx(-search.cv_results_["mean_test_score"])
    assert tuned.certificate_.verify(X, y)
    assert MinCardinalityRegressorCV(**options).fit(X, y).coef_.min() >= 0


def test_a_path_ends_where_the_fit_stops_improving():
    path, oracle = subset_path(X, y, positive=True), ConstrainedOracle(X, y, positive=True)
    used = np.count_nonzero(LinearRegression(positive=True).fit(X, y).coef_)
    assert [row.rss for row in path.rows] == pytest.approx(
        [oracle.least_rss(size) for size in range(1, used + 1)]
    )
    assert subset_path(X, y, coef_sum=1, coef_bounds=(0, 0.4)).rows[0].size == 3


def test_the_summary_refits_within_the_limits():
    model = BestSubsetRegressor(3, coef_bounds={"a": (0, 0.6)}, **SIMPLEX).fit(X, y)
    options = SIMPLEX | {"coef_bounds": (0, [0.6, INF, INF, INF, INF])}
    oracle, chosen = ConstrainedOracle(X, y, **options), model.certificate_.support
    rises = [oracle.rss(tuple(j for j in chosen if j != gone)) - model.rss_ for gone in chosen]
    loaded = pickle.loads(pickle.dumps(model))
    assert loaded.summary().to_frame()["rss_rise"].tolist() == pytest.approx(rises)
    text = " ".join(repr(loaded.summary()).split())
    assert "Bounds: from 0 to 0.6 for a; at least 0 for b, c, d, e" in text
    assert "Sum: The coefficients add up to 1." in text
    assert "that respects the constraints on coefficients" in text


def test_a_display_keeps_the_limits():
    model = MinCardinalityRegressor(0.05, **SIMPLEX).fit(X, y)
    display = FitCurveDisplay.from_estimator(model, X, y, ax=Figure().subplots())
    assert [row.coef.sum() for row in display.path.rows] == pytest.approx(
        [1] * len(display.path.rows)
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_solver_agrees_with_enumeration(seed, heuristics):
    random = np.random.default_rng(seed)
    A, c = random.normal(size=(random.choice([4, 9]), 6)), random.normal(0.3, 0.6, 6)
    A[:, 2] *= seed % 5 > 0
    low, high = random.choice([0, -0.3, -INF], 6), random.choice([0.5, INF], 6)
    total, Q = [None, 1.0, 0.0][seed % 3], A.T @ A

    def least_loss(size):
        subsets = map(list, itertools.combinations(range(6), size))
        fits = ((at, constrained_fit(A[:, at], A @ c, low[at], high[at], total)) for at in subsets)
        return min(
            (np.sum((A[:, at] @ x - A @ c) ** 2) for at, x in fits if x is not None), default=INF
        )

    losses, limits = (
        [least_loss(k) for k in range(7)],
        {"coef_bounds": (low, high), "coef_sum": total},
    )
    gamma = losses[6] * 1.1 + 0.05
    found, sized = solve(Q, c, gamma, **limits), solve_size(Q, c, 3, **limits)
    assert found.cardinality == sum(loss > gamma for loss in losses) == np.count_nonzero(found.x)
    assert (found.loss, sized.loss) == pytest.approx(
        (losses[found.cardinality], losses[3]), abs=1e-9
    )
    assert (low <= found.x).all()
    assert (found.x <= high).all()
    assert total is None or found.x.sum() == pytest.approx(total, abs=1e-12)
    assert found.certificate.verify_ellipsoid(Q, c, gamma)
    assert sized.certificate.verify_ellipsoid(Q, c)


def test_a_gamma_that_the_limits_cannot_reach():
    with pytest.raises(ValueError, match=r"No x reaches gamma=0\.5.*they allow is 4\."):
        solve(np.eye(2), [1, -2], 0.5, positive=True)


@pytest.mark.filterwarnings("ignore:coef_sum adds up")
@pytest.mark.parametrize("rare", [{"a": X["a"].mask(X.index == 49)}, {"k": [*"uv" * 24, "u", "w"]}])
def test_a_fold_gives_none_of_the_sum_to_a_column_that_it_lacks(rare):
    """The only gap, or the only row of a level, is held out."""
    table, target = X.assign(**rare), 0.3 * X["a"] + 0.2 * X["b"]
    options = {**SIMPLEX, "missing": "impute", "tolerance_type": "relative"}
    folds = [(np.arange(40), np.arange(40, 50))]
    tuned = MinCardinalityRegressorCV([0.01], cv=folds, **options).fit(table, target)
    alone = MinCardinalityRegressor(0.01, **options).fit(table[:40], target[:40])
    errors = alone.predict(table[40:]) - target[40:]
    assert tuned.size_path_[0, 0] == alone.n_features_selected_
    assert tuned.mse_path_[0, 0] == pytest.approx(np.mean(errors**2))
