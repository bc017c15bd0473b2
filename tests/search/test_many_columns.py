"""The ridge bound and its set-up, against enumeration and closed forms."""

import gc
import itertools
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import nnls
from sklearn.exceptions import ConvergenceWarning
from support.ridge_stress import ONLY_THE_RIDGE_TREE, check
from support.tallies import TINY_STEPS, tallied_fit
from support.tokens import damage, features_of

from sklearn_qccm import (
    BestSubsetRegressor,
    Certificate,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    subset_path,
)
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._core.problem import Problem
from sklearn_qccm._reduction import full_fit

BOUNDS = ("lower_bound", "upper_bound", "checkable_lower_bound")


def wide(seed, n, p, *, density=1.0, size=3, noise=1.0):
    rng = np.random.default_rng(seed)
    X = (rng.standard_normal((n, p)) + 0.3 * rng.standard_normal((n, 1))) * (
        rng.random((n, p)) < density
    )
    return X, X[:, :size].sum(axis=1) + noise * rng.standard_normal(n)


def ranked(X, y, alpha, size):
    """Every subset's penalised RSS, and the subsets, best first."""
    X, y = X - X.mean(axis=0), y - y.mean()
    subsets = np.array(list(itertools.combinations(range(X.shape[1]), size)))
    Q, b = X.T @ X + alpha * np.eye(X.shape[1]), (X.T @ y)[subsets]
    x = np.linalg.solve(Q[subsets[:, :, None], subsets[:, None, :]], b[..., None])[..., 0]
    losses = y @ y - np.sum(b * x, axis=1)
    return np.sort(losses), subsets[np.argsort(losses)]


@pytest.mark.parametrize("seed", [*range(24), 39, 267, 277, 292, 708])
def test_a_sample_of_the_stress_run(seed):
    check(seed)


@pytest.mark.parametrize("alpha", [1e-4, 2, 30])
@pytest.mark.parametrize(
    ("p", "size", "density"), [(60, 3, 1), (600, 2, 1), (600, 2, 0.2), (600, 1, 0.2)]
)
def test_working_sets_that_must_grow_agree_with_enumeration(p, size, density, alpha):
    X, y = wide(p, 30, p, density=density)
    given = X if density == 1 else sparse.csr_array(X)
    with tuned(**ONLY_THE_RIDGE_TREE, heuristics=False, newcomers=1):
        model = BestSubsetRegressor(size, alpha=alpha).fit(given, y)
    losses, subsets = ranked(X, y, alpha, size)
    assert (model.status_, model.rss_) == ("optimal", pytest.approx(losses[0]))
    assert model.selected_features_.tolist() == subsets[0].tolist()
    assert np.sum((y - model.predict(given)) ** 2) + alpha * model.coef_ @ model.coef_ == (
        pytest.approx(losses[0])
    )
    found = Certificate.from_json(model.certificate_.to_json())
    assert found.verify(given, y)
    assert found.verify(X, y)
    runner_up = replace(found, support=tuple(subsets[1]), **dict.fromkeys(BOUNDS, losses[1]))
    assert runner_up.verify(given, y).status == "refuted"


@pytest.mark.parametrize(("alpha", "n"), [(10, 20), (0, 100)])
def test_no_damage_to_a_ridge_tree_passes_off_the_runner_up(alpha, n):
    X, y = wide(0, n, 24, noise=2)
    with tuned(**ONLY_THE_RIDGE_TREE):
        found = BestSubsetRegressor(4, alpha=alpha).fit(X, y).certificate_
    assert 7 in features_of(found._floor_proofs)
    (losses, subsets), rng = ranked(X, y, alpha, 4), np.random.default_rng(0)
    forged = replace(found, support=tuple(subsets[1]), **dict.fromkeys(BOUNDS, losses[1]))
    for _ in range(200):
        assert not replace(forged, _floor_proofs=damage(rng, found._floor_proofs)).verify(X, y)


def test_a_diagonal_that_the_columns_do_not_have_is_refused():
    """It would make every score small, and so close the root."""
    X, y = wide(0, 100, 24)
    found = BestSubsetRegressor(4).fit(X, y).certificate_
    witness = b"\x07" + np.float64(0).tobytes() + np.float32(1e6).tobytes() + b"\x00"
    assert "larger diagonal" in replace(found, _floor_proofs=witness + b"\x02").verify(X, y).reason
    mixed = witness + b"\x05\x00" + bytes(4) + b"\x02"
    assert "another kind" in replace(found, _floor_proofs=mixed).verify(X, y).reason


@pytest.mark.parametrize("density", [1, 0.1])
@pytest.mark.parametrize("positive", [False, True])
def test_the_full_fit_has_its_closed_form(positive, density):
    X, y = wide(1, 40, 520, density=density)
    X[:, 5] += 1e6  # The mean of such a column must not cost its digits.
    weights = np.random.default_rng(0).integers(4, size=40)
    A, target = (
        ((v - np.average(v, axis=0, weights=weights)).T * np.sqrt(weights)).T for v in (X, y)
    )
    if positive:
        full = nnls(np.r_[A, 20**0.5 * np.eye(520)], np.r_[target, np.zeros(520)])[1] ** 2
    else:
        full = target @ np.linalg.solve(np.eye(40) + A @ A.T / 20, target)
    given = X if density == 1 else sparse.csr_array(X)
    model = MinCardinalityRegressor(0.7, alpha=20, positive=positive).fit(given, y, weights)
    assert model.rss_limit_ == pytest.approx(full + 0.7 * (target @ target - full), rel=1e-9)
    assert model.certificate_.verify(given, y, weights)


def test_a_subset_too_large_to_factorise_is_fitted_by_passes():
    X, y = wide(2, 500, 1500)
    forced = list(range(1200))
    with tuned(heuristics=False):
        model = BestSubsetRegressor(1200, alpha=50, force_in=forced).fit(X, y)
    A, target = X[:, forced] - X[:, forced].mean(axis=0), y - y.mean()
    u = np.linalg.solve(np.eye(500) + A @ A.T / 50, target)
    assert model.rss_ == pytest.approx(target @ u, rel=1e-10)
    assert model.coef_[forced] == pytest.approx(u @ A / 50, abs=1e-7)
    assert model.certificate_.verify(X, y)


def test_threads_a_path_and_folds_find_what_one_fit_does():
    X, y = wide(3, 60, 600, size=4)
    sizes = [BestSubsetRegressor(size, alpha=20).fit(X, y) for size in range(1, 5)]
    path = subset_path(X, y, alpha=20, max_features=4)
    assert [row.rss for row in path.rows] == pytest.approx([model.rss_ for model in sizes])
    with tuned(**TINY_STEPS):
        shared = BestSubsetRegressor(4, alpha=20, n_jobs=2)
        assert tallied_fit(shared, X, y)["on workers"]["ridge tree"] > 2
    assert shared.rss_ == pytest.approx(sizes[-1].rss_)
    assert shared.certificate_.verify(X, y, n_jobs=2)
    options = {"tolerances": [0.3, 0.5], "tolerance_type": "r2", "alpha": 20, "cv": 3}
    folds = MinCardinalityRegressorCV(**options, prove_folds=True).fit(X, y).mse_path_
    with tuned(many_columns=10**6, ridge_tree=False):
        reduced = MinCardinalityRegressorCV(**options, prove_folds=True).fit(X, y).mse_path_
    assert folds == pytest.approx(reduced)


def test_independent_columns_need_no_penalty():
    X, y = wide(4, 3000, 320, size=25, noise=3)
    model = BestSubsetRegressor(25)
    assert set(tallied_fit(model, X, y)["nodes"].elements()) == {"ridge tree"}
    assert (model.status_, model.selected_features_.tolist()) == ("optimal", list(range(25)))
    assert model.certificate_.verify(X, y)


def test_a_stopped_fit_proves_its_bound():
    X, y = wide(5, 60, 600, size=8)
    with pytest.warns(ConvergenceWarning):
        found = BestSubsetRegressor(8, alpha=10, max_nodes=3).fit(X, y).certificate_
    assert found.upper_bound / 2 < found.lower_bound < found.upper_bound
    assert (verdict := found.verify(X, y))
    assert "not proved the best" in verdict.reason


@pytest.mark.parametrize("alpha", [0, 1e-3])
def test_the_warning_names_alpha_where_no_bound_helps(alpha):
    X, y = wide(6, 20, 100)
    for model in BestSubsetRegressor(8), MinCardinalityRegressor(0.001):
        with pytest.warns(ConvergenceWarning) as caught:
            model.set_params(alpha=alpha, max_nodes=1).fit(X, y)
        assert ("set alpha above 0" in str(caught[-1].message)) == (not alpha)
        assert ("a larger alpha" in str(caught[-1].message)) == bool(alpha)


@pytest.mark.parametrize("density", [1, 0.01])
def test_a_fit_makes_one_copy_of_x_and_gives_it_back(density):
    X, y = wide(7, 1000, 3000, density=density, noise=0.01)
    given = X if density == 1 else sparse.csr_array(X)
    gc.collect()
    gc.disable()
    tracemalloc.start()
    try:
        model = BestSubsetRegressor(3, alpha=500 * density).fit(given, y)
        peak = tracemalloc.get_traced_memory()[1]
        assert not any(
            isinstance(found, Problem) and found.n_columns == 3000 for found in gc.get_objects()
        )
    finally:
        tracemalloc.stop()
        gc.enable()
    assert model.selected_features_.tolist() == [0, 1, 2]
    assert peak < (1.2 if density == 1 else 0.2) * X.nbytes


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 7])
def test_a_cell_that_is_not_finite_is_named(row, value):
    X, y = wide(8, 20, 600, density=0.1)
    X[row, 33] = value
    for given in X, sparse.csr_array(X):
        with pytest.raises(ValueError, match="column 33"):
            BestSubsetRegressor(2, alpha=1).fit(given, y)


@pytest.mark.parametrize("can_factorise", [True, False])
def test_passes_that_cannot_converge_prove_nothing_false(can_factorise, monkeypatch):
    if not can_factorise:
        monkeypatch.setattr(full_fit, "MOST_STACKED_ENTRIES", 0)
    X, y = wide(0, 40, 513, size=1)
    X, y = X + 1e9 * X.std(axis=0), y + 3
    options = {"alpha": 20, "fit_intercept": False, "coef_bounds": (-0.2, 0.1)}
    slopes = y @ X / (np.sum(X * X, axis=0) + 20)  # They are far inside the bounds.
    losses = np.sum((y[:, None] - X * slopes) ** 2, axis=0) + 20 * slopes**2
    with warnings.catch_warnings(action="ignore"):
        (row,) = subset_path(X, y, max_features=1, **options).rows
        model = BestSubsetRegressor(1, **options).fit(X, y)
        loose = MinCardinalityRegressor(0.9, max_nodes=100, **options).fit(X, y)
    assert row.features == tuple(model.selected_features_) == (losses.argmin(),)
    assert [row.rss, model.rss_] == pytest.approx([losses.min()] * 2, rel=1e-12)
    assert (loose.status_ == "optimal") == can_factorise
    assert row.proved or not can_factorise
