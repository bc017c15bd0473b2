import numpy as np
import pytest
from support.paper_oracles import CLASSES, draw, least_losses, least_size

from sklearn_qccm import solve
from sklearn_qccm.theory import (
    backward_greedy,
    branch_and_bound,
    eliminate,
    extreme_instance,
    forced_variables,
    random_spectrum_instance,
)

pytestmark = pytest.mark.quick


def assert_feasible(point, Q, c, gamma):
    assert np.count_nonzero(point.x) == point.support.sum() == point.cardinality
    assert point.loss == pytest.approx((point.x - c) @ Q @ (point.x - c))
    assert point.loss <= gamma * (1 + 1e-10)


def test_elimination_matches_formulas_2_6():
    Q, c, gamma = draw("1/lambda", 9, seed=0)
    U, Z, F = [7, 1], [0, 4, 8], [2, 3, 5, 6]

    def schur(rows, columns):
        through_kept = Q[np.ix_(rows, U)] @ np.linalg.inv(Q[np.ix_(U, U)]) @ Q[np.ix_(U, columns)]
        return Q[np.ix_(rows, columns)] - through_kept

    rest = eliminate(Q, c, gamma, keep=U, drop=np.isin(range(9), Z))
    np.testing.assert_array_equal(np.flatnonzero(rest.free), F)
    np.testing.assert_allclose(rest.Q, schur(F, F))
    np.testing.assert_allclose(rest.c, c[F] + np.linalg.solve(schur(F, F), schur(F, Z) @ c[Z]))
    spent = c[Z] @ np.linalg.solve(np.linalg.inv(Q)[np.ix_(Z, Z)], c[Z])
    assert rest.gamma == pytest.approx(gamma - spent)


def test_eliminating_forced_variables_keeps_the_minimum():
    Q, c, _ = draw("uniform", 10, seed=1)
    forced = forced_variables(Q, c, 0.4)
    rest = eliminate(Q, c, 0.4, keep=forced)
    assert forced.any()
    assert not forced_variables(rest.Q, rest.c, rest.gamma).any()
    assert forced.sum() + least_size(rest.Q, rest.c, rest.gamma) == least_size(Q, c, 0.4)


def test_eliminating_everything():
    rest = eliminate(np.eye(2), [1, 2], 1, keep=[0], drop=[1])
    assert (rest.Q.shape, rest.gamma) == ((0, 0), -3)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ({"keep": [0], "drop": [0]}, "disjoint"),
        ({"keep": [2]}, "keep must be"),
        ({"drop": [0.5]}, "drop must be"),
        ({"drop": [True]}, "drop must be"),
    ],
)
def test_bad_sets(sets, message):
    with pytest.raises(ValueError, match=message):
        eliminate(np.eye(2), [1, 1], 1, **sets)


@pytest.mark.parametrize("kind", CLASSES)
def test_greedy_matches_refitting_from_scratch(kind):
    Q, c, gamma = draw(kind, 14, seed=2)

    def loss(kept):
        b = (Q @ c)[kept]
        return c @ Q @ c - b @ np.linalg.solve(Q[np.ix_(kept, kept)], b)

    kept = list(range(14))
    while loss(smaller := min(([i for i in kept if i != j] for j in kept), key=loss)) <= gamma:
        kept = smaller
    point = backward_greedy(Q, c, gamma)
    assert np.flatnonzero(point.support).tolist() == kept
    assert point.loss == pytest.approx(loss(kept))
    assert_feasible(point, Q, c, gamma)


@pytest.mark.parametrize("kind", CLASSES)
def test_all_exact_methods_agree_where_greedy_fails(kind):
    instances = (draw(kind, 11, seed) for seed in range(1000))
    instance = next(i for i in instances if backward_greedy(*i).cardinality > least_size(*i))
    size = least_size(*instance)
    assert solve(*instance).cardinality == size
    for relaxation in "continuous", "diagonal":
        result = branch_and_bound(*instance, relaxation=relaxation, min_free=4)
        assert (result.status, result.cardinality, result.lower_bound) == ("optimal", size, size)
        assert result.n_relaxed > 0
        assert_feasible(result, *instance)


@pytest.mark.parametrize("seed", range(12))
def test_search_without_relaxations_matches_enumeration(seed):
    Q, c, _ = random_spectrum_instance(10, "1/lambda", condition_number=1e4, random_state=seed)
    gamma = least_losses(Q, c)[seed % 11]  # a tie, the hardest case
    result = branch_and_bound(Q, c, gamma)
    assert (result.status, result.cardinality, result.n_relaxed) == ("optimal", 10 - seed % 11, 0)


def test_each_relaxation_closes_the_root_of_its_best_case():
    for relaxation, other, instance in [
        ("continuous", "diagonal", extreme_instance(6, "continuous_best")),
        ("diagonal", "continuous", (np.eye(6), np.ones(6), 2.5)),
    ]:
        closed = branch_and_bound(*instance, relaxation=relaxation, min_free=6)
        assert (closed.n_nodes, closed.n_relaxed, closed.n_branched) == (1, 1, 0)
        branched = branch_and_bound(*instance, relaxation=other, min_free=6)
        assert 1 < branched.n_nodes <= 1 + 2 * branched.n_branched


def test_limits_leave_true_bounds():
    instance = draw("1/lambda", 14, seed=0)
    size, bounds = least_size(*instance), []
    for max_nodes in 1, 4, 10:
        result = branch_and_bound(*instance, max_nodes=max_nodes)
        assert (result.status, result.n_nodes) == ("node_limit", max_nodes)
        assert result.lower_bound <= size <= result.cardinality
        assert_feasible(result, *instance)
        bounds.append(result.lower_bound)
    assert bounds[0] < bounds[1] < bounds[2]
    stopped = branch_and_bound(*instance, time_limit=0)
    assert (stopped.status, stopped.n_nodes) == ("time_limit", 1)


def test_a_case_too_close_to_call_is_not_called_optimal():
    near_one = 1 - 1e-11
    Q, c = np.array([[1, near_one], [near_one, 1]]), np.array([1.0, 2.0])
    least_loss = (1 - near_one) * (1 + near_one)  # inverting Q would blur the fourth digit
    gamma = least_loss * (1 - 1e-4)
    result = branch_and_bound(Q, c, gamma)
    assert (result.status, result.lower_bound, result.cardinality) == ("rounding", 1, 2)


@pytest.mark.parametrize(
    "option",
    [{"relaxation": "linear"}, {"max_nodes": 0}, {"time_limit": -1}, {"min_free": -1}],
)
def test_bad_options(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        branch_and_bound(np.eye(2), [1, 1], 1, **option)
