"""solve(): the record it returns, singular Q, and bad input."""

import dataclasses

import numpy as np
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from support.agreement import BOUNDS
from support.designs import ellipsoid
from support.oracle import fewest_in_ellipsoid, loss_rounding

from sklearn_qccm import solve

pytestmark = pytest.mark.quick


def assert_solves(Q, c, gamma):
    size, loss, support = fewest_in_ellipsoid(Q, c, gamma)
    for bound in BOUNDS:
        found = solve(Q, c, gamma, bound=bound)
        assert (found.status, found.cardinality) == ("optimal", size)
        assert tuple(np.flatnonzero(found.x)) == tuple(np.flatnonzero(found.support)) == support
        assert abs(found.loss - loss) <= 2 * loss_rounding(Q, c, found.x)
        verdict = found.certificate.verify_ellipsoid(Q, c, gamma)
        assert verdict, verdict.reason


@pytest.mark.parametrize("condition", [3, 1e3, 1e7])
def test_definite(condition):
    for seed in range(15):
        assert_solves(*ellipsoid(seed, 1 + seed % 10, condition=condition), 1.0)


@pytest.mark.parametrize("share", [0, 1e-3, 0.1])
def test_singular(share):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        shape = (rng.integers(1, 8), 8)
        A = rng.integers(-1, 2, shape) if seed % 2 else rng.standard_normal(shape)
        Q, c = A.T @ A, rng.standard_normal(8) * (rng.uniform(size=8) < 0.8)
        assert_solves(Q, c, share * (c @ Q @ c))


def test_with_gamma_zero_x_is_c():
    Q, c = ellipsoid(0, 12)
    c[[2, 7]] = 0
    found = solve(Q, c, 0)
    assert (found.x.tolist(), found.loss, found.cardinality) == (c.tolist(), 0, 10)


@pytest.mark.parametrize(
    ("Q", "c"), [(np.zeros((3, 3)), [1, 2, 3]), (np.eye(3), [0, 0, 0]), (np.ones((2, 2)), [1, -1])]
)
def test_zero_is_feasible(Q, c):
    found = solve(Q, c, 0)
    assert (found.cardinality, found.status, found.loss) == (0, "optimal", 0)
    assert found.certificate.verify_ellipsoid(Q, c, 0)


@pytest.mark.parametrize("gamma", [20, 20.5])
def test_a_diagonal_q_has_a_closed_form(gamma):
    found = solve(sparse.identity(100), np.ones(100), gamma, max_nodes=1000)
    assert found.x == pytest.approx([1] * 80 + [0] * 20)
    assert found.certificate.verify_ellipsoid(np.eye(100), np.ones(100), gamma)


def test_scaling_the_variables_changes_nothing():
    Q, c = ellipsoid(1, 20)
    scales = 10.0 ** np.linspace(-9, 9, 20)
    scaled = solve(Q * np.outer(scales, scales), c / scales, 1.0)
    assert scaled.x * scales == pytest.approx(solve(Q, c, 1.0).x)


def test_the_record_is_frozen():
    found = solve(*ellipsoid(0, 5), 1.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.status = "other"
    with pytest.raises(ValueError, match="read-only"):
        found.x[0] = 1


def test_a_stopped_run_is_feasible_and_proves_its_bound():
    Q, c = ellipsoid(0, 90, condition=1e3)
    with pytest.warns(ConvergenceWarning, match="max_nodes"):
        found = solve(Q, c, 1.0, max_nodes=20)
    assert found.status == "node_limit"
    assert found.loss <= 1
    assert 0 < found.certificate.verify_ellipsoid(Q, c, 1.0).lower_bound < found.cardinality


@pytest.mark.parametrize(
    ("Q", "c", "gamma", "message"),
    [
        (np.ones((2, 3)), [1, 1], 1, "square"),
        (np.ones(2), [1, 1], 1, "square"),
        (np.ones((0, 0)), [], 1, "empty"),
        ([[1, np.nan], [np.nan, 1]], [1, 1], 1, "Q must be finite"),
        ([[1, 0.5], [0.4, 1]], [1, 1], 1, "symmetric"),
        ([[1, 1.001], [1.001, 1]], [1, 1], 1, "positive semidefinite"),
        ([[1, 0], [0, -1e-20]], [1, 1], 1, "positive semidefinite"),
        ([[0, 1], [1, 1]], [1, 1], 1, "positive semidefinite"),
        (1j * np.eye(2), [1, 1], 1, "real numbers"),
        (np.eye(2), [1, 1, 1], 1, "c must be a vector of length 2"),
        (np.eye(2), [1, np.inf], 1, "c must be finite"),
        (np.eye(2), [1, 1], -1, "gamma must be"),
        (np.eye(2), [1, 1], np.nan, "gamma must be"),
    ],
)
def test_bad_input(Q, c, gamma, message):
    with pytest.raises(ValueError, match=message):
        solve(Q, c, gamma)


@pytest.mark.parametrize("seed", range(10))
def test_a_q_whose_eigenvalues_fade_into_its_rounding(seed):
    rng = np.random.default_rng(seed)
    A = rng.uniform(size=(40, 1)) ** np.arange(13)
    Q, c = A.T @ A, rng.integers(-1, 3, 13).astype(float)
    found = solve(Q, c, 0)
    assert found.loss <= 1e-10 * (c**2 @ np.diag(Q))
    verdict = found.certificate.verify_ellipsoid(Q, c, 0)
    assert verdict, verdict.reason
