"""subset_path against enumeration."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.agreement import BOUNDS
from support.criteria_oracle import CriteriaOracle
from support.designs import KINDS, awkward, correlated, hard, random_options
from support.oracle import Oracle

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, subset_path
from sklearn_qccm._search.solver import Solver

pytestmark = pytest.mark.quick


def assert_rows_are_fits(path, X, y, alpha=0):
    assert path.rows
    for row in path.rows:
        rss = np.sum((y - X @ row.coef - row.intercept) ** 2) + alpha * row.coef @ row.coef
        assert rss == pytest.approx(row.rss, rel=1e-7, abs=1e-12)
        assert not row.coef[~row.support].any()


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("seed", range(45))
def test_runners_up_agree_with_enumeration(seed, bound):
    X, y = correlated(seed, 25, 9)
    options = random_options(seed, 9) if seed >= 6 else {}
    oracle = Oracle(X, y, **options)
    path = subset_path(X, y, n_best=3, bound=bound, max_features=99, **options)
    expected = [
        (size, rank, columns)
        for size in range(1, len(oracle.units) + 1)
        for rank, (_, columns) in enumerate(sorted(oracle.ranked(size))[:3], 1)
    ]
    assert [(row.size, row.rank, row.features) for row in path.rows] == expected
    assert all(row.proved for row in path.rows)
    assert_rows_are_fits(path, X, y, options.get("alpha", 0))


@pytest.mark.parametrize("seed", range(3 * len(KINDS)))
@pytest.mark.parametrize("n_best", [1, 4])
def test_sizes_stop_at_the_rank(seed, n_best):
    X, y = awkward(seed, [KINDS[seed % len(KINDS)], "total"], n=(5, 20)[seed % 2], p=5, noise=1)
    oracle, path = Oracle(X, y), subset_path(X, y, n_best=n_best)

    def rank(columns):
        return np.linalg.matrix_rank(oracle.A[:, list(columns)], 1e-12)

    expected = [
        rss
        for size in range(1, rank(range(X.shape[1])) + 1)
        for rss in sorted(rss for rss, c in oracle.ranked(size) if rank(c) == size)[:n_best]
    ]
    assert [row.rss for row in path.rows] == pytest.approx(expected, rel=1e-7, abs=1e-12)
    assert_rows_are_fits(path, X, y)


def test_wide_ridge():
    X, y = correlated(0, 4, 10)
    oracle, path = Oracle(X, y, alpha=2.0), subset_path(X, y, alpha=2.0)
    assert [r.features for r in path.rows] == [min(oracle.ranked(k))[1] for k in range(1, 11)]
    assert_rows_are_fits(path, X, y, 2.0)


def test_the_path_holds_the_estimators_answer():
    X, y = correlated(0, 100, 30)
    path, model = subset_path(X, y), MinCardinalityRegressor(0.02).fit(X, y)
    row = next(row for row in path.rows if row.rss <= path.rss_limit(0.02))
    assert row.coef == pytest.approx(model.coef_)


@pytest.mark.parametrize("limit", [{"max_nodes": 300}, {"time_limit": 1e-9}])
def test_at_a_limit_every_size_has_a_subset(limit):
    X, y = hard(80)
    with pytest.warns(ConvergenceWarning, match="not proved"):
        path = subset_path(X, y, **limit)
    assert [len(row.features) for row in path.rows] == list(range(1, 81))
    assert not path.rows[40].proved
    assert path.rows[0].proved == ("max_nodes" in limit)
    assert_rows_are_fits(path, X, y)


def test_the_frame():
    X, y = correlated(0, 30, 4)
    path = subset_path(pd.DataFrame(X, columns=list("abcd")), y, n_best=2, force_in="c")
    frame = path.to_frame()
    assert list(frame) == [
        "size",
        "rank",
        "features",
        "rss",
        "r2",
        "adjusted_r2",
        "aic",
        "bic",
        "cp",
        "proved",
    ]
    assert frame["size"].tolist() == [1, 2, 2, 3, 3, 4]
    assert frame["features"].iloc[0] == ("c",)
    assert path.best("aic") is path.rows[frame["aic"].idxmin()]
    assert path.best("adjusted_r2") is path.rows[frame["adjusted_r2"].idxmax()]


def test_weights_are_repeated_rows_in_the_criteria_too():
    X, y = correlated(0, 20, 5)
    weights = np.arange(20) % 3
    weighted = subset_path(X, y, sample_weight=weights).to_frame()
    repeated = subset_path(X.repeat(weights, 0), y.repeat(weights)).to_frame()
    pd.testing.assert_frame_equal(weighted, repeated)


def test_a_perfect_fit_is_the_best_at_its_least_size():
    X, _ = correlated(0, 20, 6)
    assert subset_path(X, X[:, 1] + X[:, 4]).best("bic").features == (1, 4)


def test_with_nothing_to_select_the_path_is_the_empty_model():
    (row,) = subset_path(np.ones((5, 2)), np.arange(5)).rows
    assert (row.size, row.intercept, row.rss) == (0, pytest.approx(2), pytest.approx(10))


def test_errors(monkeypatch):
    X, y = correlated(0, 4, 6)
    with pytest.raises(ValueError, match="max_features must be"):
        subset_path(X, y, max_features=0)
    with pytest.raises(TypeError, match="n_best must be"):
        subset_path(X, y, n_best=1.5)
    with pytest.raises(ValueError, match="below the 2 in force_in"):
        subset_path(X, y, max_features=1, force_in=[0, 1])
    with pytest.raises(ValueError, match="criterion must be"):
        subset_path(X, y).best("rss")
    with pytest.raises(ValueError, match="cp is not defined"):
        subset_path(X, y).best("cp")
    path = subset_path(X, y)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        path.to_frame()


@pytest.mark.parametrize("criterion", ["aic", "aicc", "aicc_ht", "bic", "ebic"])
def test_the_best_by_a_criterion_agrees_with_enumeration(criterion):
    sizes = set()
    for seed in range(20):
        X, y = correlated(seed, 30, 5, noise=(1, 100)[seed % 2])
        value, columns = CriteriaOracle(X, y).ranking(criterion)[0]
        row = subset_path(X, y).best(criterion)
        assert (row.features, getattr(row, criterion)) == (columns, pytest.approx(value))
        sizes.add(row.size)
    assert min(sizes) == 0 < max(sizes)


def test_a_criterion_warns_where_it_misleads():
    X, _ = correlated(0, 20, 17)
    path = subset_path(X, X[:, 0] + np.random.default_rng(1).normal(size=20, scale=0.1))
    with pytest.warns(UserWarning, match="interpolate"):
        assert path.best("bic").size > path.best("ebic").size == 1
    with pytest.warns(UserWarning, match="not whole numbers"):
        subset_path(X[:, :3], X[:, 4], sample_weight=np.full(20, 2.5)).best("cp")


@pytest.mark.parametrize("seed", range(8))
def test_any_row_becomes_a_model(seed):
    X, y = correlated(seed, 30, 6)
    X, options = pd.DataFrame(X + 1000, columns=list("abcdef")), random_options(seed, 6)
    path = pickle.loads(pickle.dumps(subset_path(X, y, n_best=2, **options)))
    for row in path.rows:
        model = row.to_model()
        assert model.predict(X) == pytest.approx(X.to_numpy() @ row.coef + row.intercept)
        assert tuple(model.transform(X)[0]) == tuple(X.loc[0, list(row.features)])
        assert model.status_ == ("optimal", "runner_up")[row.rank - 1]
        assert ("runner-up" in str(model.summary())) == (row.rank == 2)
        assert model.certificate_.verify(X, y).checked == ("support",)
        if row.rank == 1:
            fitted = BestSubsetRegressor(row.size, **options).fit(X, y)
            pd.testing.assert_frame_equal(model.summary().to_frame(), fitted.summary().to_frame())


def test_a_grouped_path_remembers_its_groups():
    X, y = correlated(0, 30, 4)
    frame = subset_path(X, y + 50 * X[:, 3], feature_groups=[*"aabc"]).to_frame(all_criteria=True)
    assert frame["groups"].iloc[[0, -1]].tolist() == [("c",), ("a", "b", "c")]
    assert {"aicc", "aicc_ht", "ebic"} < set(frame)


@pytest.mark.parametrize("n_best", [1, 2])
def test_a_stopped_path_never_gets_worse(n_best):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 1)) + rng.normal(size=(60, 90))
    options = {"max_features": 25, "fit_intercept": False, "max_nodes": 300, "n_best": n_best}
    with pytest.warns(ConvergenceWarning):
        path = subset_path(X, X.mean(axis=1), **options)
    assert (np.diff([row.rss for row in path.rows if row.rank == 1]) <= 0).all()


def test_ctrl_c_hands_over_the_rows_so_far(monkeypatch):
    fill = Solver.fill

    def fill_until_size_three(solver, pool, pause):
        if pool.size == 3:
            raise KeyboardInterrupt
        return fill(solver, pool, pause)

    monkeypatch.setattr(Solver, "fill", fill_until_size_three)
    X, y = correlated(0, 40, 12)
    with pytest.raises(KeyboardInterrupt) as caught:
        subset_path(X, y, max_features=4)
    assert [row.proved for row in caught.value.path.rows] == [True, True, False, False]
    assert_rows_are_fits(caught.value.path, X, y)
