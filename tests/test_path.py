"""subset_path against enumeration."""

import sys

import numpy as np
import pandas as pd
import pytest
from agreement import BOUNDS
from designs import KINDS, awkward, correlated, hard, random_options
from oracle import Oracle
from sklearn.exceptions import ConvergenceWarning

from sklearn_qccm import MinCardinalityRegressor, subset_path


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
