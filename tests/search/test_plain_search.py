"""The search against enumeration, and its modes against each other."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from support.agreement import BOUNDS, assert_exact, leaf_kinds
from support.designs import correlated, ellipsoid
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor, solve


@pytest.mark.usefixtures("heuristics")
def test_every_mode_agrees_with_enumeration():
    kinds = set()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        X, y = correlated(seed, 30, int(rng.integers(2, 13)), mixing=rng.uniform(), noise=4)
        kinds |= assert_exact(X, y, 10 ** rng.uniform(-2.5, -0.5))
    assert kinds == {"count", "scan", "witness"}


@pytest.mark.usefixtures("heuristics")
@pytest.mark.parametrize("n", [25, 30, 35, 40])
def test_modes_agree_on_larger_problems(n):
    for seed in range(4):
        Q, c = ellipsoid(seed, n)
        found = {bound: solve(Q, c, 1.0, bound=bound) for bound in BOUNDS}
        for solution in found.values():
            assert solution.support.tolist() == found["none"].support.tolist()
            assert solution.loss == pytest.approx(found["none"].loss, rel=1e-10)
        for bound in ("diagonal", "block"):
            assert found[bound].certificate.verify_ellipsoid(Q, c, 1.0)


@pytest.mark.parametrize("seed", range(6))
def test_a_shared_witness_covers_every_leaf_that_uses_it(seed):
    X, y = correlated(seed, 200, 36, noise=3)
    verdict = MinCardinalityRegressor(0.02, bound="diagonal").fit(X, y).certificate_.verify(X, y)
    assert verdict, verdict.reason


def test_the_relaxation_prunes():
    Q, c = ellipsoid(0, 40, condition=10)
    cheap, relaxed = (solve(Q, c, 1.0, bound=bound) for bound in ("none", "diagonal"))
    assert 10 * relaxed.n_nodes < cheap.n_nodes
    assert "witness" in leaf_kinds(relaxed.certificate.verify_ellipsoid(Q, c, 1.0))
    assert leaf_kinds(cheap.certificate.verify_ellipsoid(Q, c, 1.0)) == {"count", "scan"}


def test_auto_relaxes_where_that_pays():
    Q, c = ellipsoid(0, 80, condition=5)
    auto, cheap = (solve(Q, c, 1.0, bound=bound) for bound in ("auto", "none"))
    assert 10 * auto.n_nodes < cheap.n_nodes
    assert auto.support.tolist() == cheap.support.tolist()


def test_a_pair_that_greedy_selection_misses():
    rng = np.random.default_rng(0)
    shared, y = rng.standard_normal((2, 50))
    decoys = y[:, None] + 0.8 * rng.standard_normal((50, 8))
    X = np.c_[decoys, 30 * shared + y, shared]
    assert MinCardinalityRegressor(1e-3).fit(X, y).selected_features_.tolist() == [8, 9]


def test_the_same_input_takes_the_same_path():
    X, y = correlated(1, 120, 45)
    first, second = (MinCardinalityRegressor(0.01).fit(X, y) for _ in range(2))
    assert first.n_nodes_ == second.n_nodes_ > 0
    assert first.certificate_ == second.certificate_


@pytest.mark.parametrize("bound", BOUNDS)
def test_astronomically_many_ties_go_to_the_earliest_columns(bound):
    X = hadamard(64)[:, 1:]
    effects = np.where(np.arange(63) >= 60, 2.0, 1.0)
    model = MinCardinalityRegressor(64 * 30.5, tolerance_type="rss", bound=bound, max_nodes=10_000)
    model.fit(X, X @ effects)
    assert model.selected_features_.tolist() == [*range(30), 60, 61, 62]
    verdict = model.certificate_.verify(X, X @ effects)
    assert verdict
    assert leaf_kinds(verdict) == {"additive"}


def test_orthogonal_designs_agree_with_enumeration():
    X = hadamard(16)[:, 1:10].astype(float)
    for seed in range(10):
        y = np.random.default_rng(seed).integers(4, size=16).astype(float)
        assert_exact(X, y, 0.3)
        assert_exact(X, y, 0.1, feature_groups=[0, 1, 2, 0, 3, 4, 3, 5, 6], force_in=[2])


def test_perfect_fits_on_wide_data_tie():
    X, y = correlated(0, 6, 25)
    model = MinCardinalityRegressor(0).fit(X, y)
    assert model.selected_features_.tolist() == [0, 1, 2, 3, 4]
    assert Oracle(X, y).rss(model.selected_features_) < 1e-20
