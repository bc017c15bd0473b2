import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize_scalar
from scipy.stats import ortho_group
from support.paper_oracles import CLASSES, draw, least_size

from sklearn_qccm import solve
from sklearn_qccm.relaxations import diagonal_relaxation
from sklearn_qccm.theory import (
    Guarantee,
    alignment_guarantee,
    dominance_guarantee,
    eigenvalue_guarantee,
    extreme_instance,
    probabilistic_guarantee,
    random_off_diagonal_instance,
)


def assert_ordering(instance, *guarantees):
    n = len(instance[1])
    most_zeros = n - solve(*instance).cardinality
    relaxed_zeros = n - diagonal_relaxation(*instance).lower_bound
    for guarantee in guarantees:
        assert 0 < guarantee.min_dropped <= most_zeros <= relaxed_zeros <= guarantee.max_dropped
        assert guarantee.max_dropped / guarantee.min_dropped <= guarantee.ratio_bound < math.inf


def count_within(factors, weights, gamma):
    return np.count_nonzero(factors * np.cumsum(np.sort(weights)) <= gamma)


@pytest.mark.parametrize("kind", CLASSES)
def test_theorem_4_2_and_corollary_4_3(kind):
    Q, c, gamma = instance = draw(kind, 14, seed=0)
    scalings = None, np.sqrt(np.diag(Q)), np.linspace(-2, -1, 14)
    assert_ordering(instance, *(eigenvalue_guarantee(*instance, scaling=s) for s in scalings))

    order, P = np.argsort(c**2), np.linalg.inv(Q)
    largest = [1 / np.linalg.eigvalsh(P[np.ix_(order[:K], order[:K])])[0] for K in range(1, 15)]
    smallest = np.linalg.eigvalsh(Q)[0]
    low, high = count_within(np.array(largest), c**2, gamma), count_within(smallest, c**2, gamma)
    ratio = (math.ceil((low + 1) * largest[low] / smallest) - 1) / low
    assert eigenvalue_guarantee(*instance) == Guarantee(low, high, ratio)


def test_corollary_4_3_is_exact_when_scaling_makes_a_ball():
    # With S_nn c_n^2 in place of (S_nn c_n)^2, the lower bound here would be a false 4.
    scaling, c = np.array([2.0, 3.0, 4.0, 5.0]), np.ones(4)
    instance = np.diag(scaling**2), c, 15
    guarantee = eigenvalue_guarantee(*instance, scaling=scaling)
    assert guarantee.min_dropped == guarantee.max_dropped == 4 - least_size(*instance) == 2


@pytest.mark.parametrize("n", [5, 6, 7, 9, 12])
def test_tight_instances_of_theorem_4_2(n):
    instance = extreme_instance(n, "eigenvalue_tight")
    low = 2 * math.ceil(n / 2) - math.isqrt(n) - 1
    assert eigenvalue_guarantee(*instance) == Guarantee(low, n, (n + 1) / low)
    assert least_size(*instance) == n - low
    assert diagonal_relaxation(*instance).lower_bound == 0


@pytest.mark.parametrize("n", [3, 4, 7, 12])
def test_tight_instances_of_theorem_4_5(n):
    instance = extreme_instance(n, "dominance_tight")
    assert dominance_guarantee(*instance) == Guarantee(n - 1, n, (n + 1) / (n - 1))
    assert least_size(*instance) == 1
    assert diagonal_relaxation(*instance).lower_bound == 0


@pytest.mark.parametrize("amplitude", [0.05, 0.2, 0.35])
def test_theorem_4_5(amplitude):
    Q, c, gamma = random_off_diagonal_instance(14, amplitude, random_state=1)
    guarantee = dominance_guarantee(Q, c, gamma)
    assert_ordering((Q, c, gamma), guarantee)
    units = np.logspace(-3, 3, 14)
    assert dominance_guarantee(Q / np.outer(units, units), c * units, gamma) == guarantee


@pytest.mark.parametrize("eigenvalues", [np.linspace(1, 3, 12), np.repeat([1.0, 2.0], 6)])
@pytest.mark.parametrize("angle", [0.01, 0.2])
def test_theorem_4_7(eigenvalues, angle):
    rng = np.random.default_rng(2)
    eigenvalues, skew = rng.permutation(eigenvalues), rng.normal(size=(12, 12))
    # No rotation inside an eigenspace, so that V is the best-aligned basis.
    skew = (skew - skew.T) * np.not_equal.outer(eigenvalues, eigenvalues)
    V = expm(angle * skew / np.linalg.norm(skew, 2))
    instance = V * eigenvalues @ V.T, rng.uniform(-0.7, 0.7, 12), 1.0
    guarantee = alignment_guarantee(*instance)
    assert_ordering(instance, guarantee)

    kappa, rho = eigenvalues.max(), 2 * math.sin(angle / 2)
    upper, lower = 1 + kappa * (rho + rho**2), 1 - kappa * rho
    low, high = (count_within(f, eigenvalues * instance[1] ** 2, 1) for f in (upper, lower))
    assert guarantee == Guarantee(low, high, (math.ceil((low + 1) * upper / lower) - 1) / low)


def test_scaling_can_make_theorem_4_7_apply():
    Q, c = np.array([[1, 1.5], [1.5, 400]]), np.array([1, 0.05])
    with pytest.raises(ValueError, match=r"Theorem 4\.7 does not apply"):
        alignment_guarantee(Q, c, 1.7)
    assert_ordering((Q, c, 1.7), alignment_guarantee(Q, c, 1.7, scaling=[1, 12]))


def test_theorem_4_4_holds_at_least_as_often_as_it_says():
    rng = np.random.default_rng(3)
    eigenvalues, c = np.linspace(1, 6, 12), rng.uniform(-0.5, 0.5, 12)
    outcomes = []
    for V in ortho_group.rvs(12, size=30, random_state=rng):
        instance = V * eigenvalues @ V.T, c, 1.0
        guarantee = probabilistic_guarantee(*instance, epsilon=0.4)
        outcomes.append(guarantee.min_dropped <= 12 - solve(*instance).cardinality)
    assert 0.4 < guarantee.probability <= np.mean(outcomes)
    assert guarantee.min_dropped == count_within(1.4 * 3.5, c**2, 1)
    assert_ordering(instance, guarantee)


@pytest.mark.parametrize("epsilon", [0.02, 0.1, 0.5, 2, 4, 7])
def test_probability_4_12_is_below_the_chernoff_bound(epsilon):
    eigenvalues = np.append(np.ones(99), 10)
    excess = eigenvalues - (1 + epsilon) * eigenvalues.mean()
    chernoff = minimize_scalar(
        lambda t: -np.log1p(-2 * excess * t).sum() / 2, bounds=(0, 0.5 / excess.max())
    )
    mean, variance = eigenvalues.mean(), eigenvalues.var()
    largest = eigenvalues.max() / mean - 1
    half_width = math.sqrt(largest**2 - 8 * variance / mean**2) / 4
    if abs(epsilon - largest / 4) < half_width:  # the interval (4.13)
        rate = epsilon * mean / excess.max()
    else:
        rate = (epsilon * mean) ** 2 / ((epsilon * mean) ** 2 + variance)

    probability = probabilistic_guarantee(
        np.diag(eigenvalues), np.ones(100), 1, epsilon
    ).probability
    assert probability == pytest.approx(1 - math.exp(-100 / 8 * rate))
    assert probability <= 1 - math.exp(chernoff.fun)


def test_probability_at_its_ends():
    instance = np.diag([1.0, 3.0]), [1, 1], 1
    assert probabilistic_guarantee(*instance, epsilon=0).probability == 0
    assert probabilistic_guarantee(*instance, epsilon=0.6).probability == 1


@pytest.mark.parametrize(
    ("gamma", "expected"),
    [(0.5, Guarantee(0, 0, 1)), (1.2, Guarantee(0, 1, math.inf)), (9, Guarantee(2, 2, 1))],
)
def test_ratio_when_no_or_every_variable_drops(gamma, expected):
    assert eigenvalue_guarantee([[2, 1], [1, 2]], [1, 1], gamma) == expected


def test_broken_assumptions_are_named():
    instance = draw("uniform", 10, seed=4)
    with pytest.raises(ValueError, match="not diagonally dominant"):
        dominance_guarantee(*instance)
    with pytest.raises(ValueError, match="not nearly axis-aligned"):
        alignment_guarantee(*instance)
    with pytest.raises(ValueError, match="scaling must be a vector of 10 nonzero"):
        eigenvalue_guarantee(*instance, scaling=np.arange(10))
    with pytest.raises(ValueError, match="epsilon must be"):
        probabilistic_guarantee(*instance, epsilon=-1)
