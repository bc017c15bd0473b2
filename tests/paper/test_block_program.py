"""The block bound's semidefinite program, against enumeration and the diagonal programs."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from support.oracle import fit_in_ellipsoid
from support.paper_oracles import CLASSES, draw

from sklearn_qccm.relaxations import block_loss_bound, shifted_loss_bound
from sklearn_qccm.theory import random_spectrum_instance

N = 8
SINGULAR = ["one-hot", "total and copy", "wide", "zero column"]
NESTED = [
    [[j] for j in range(N)],
    [[0, 1], [2, 7], [4, 3], [5], [6]],
    [[0, 1, 2, 7], [3, 4, 5], [6]],
    [list(range(N))],
]
SOLVER_ERROR = 1e-5  # as a share of the loss


def instance(kind):
    if kind in CLASSES:
        return draw(kind, N, seed=0)[:2]
    rng = np.random.default_rng(0)
    A = rng.standard_normal((6 if kind == "wide" else 30, N))
    if kind == "one-hot":
        A[:, :6] = np.hstack(np.eye(3)[rng.integers(3, size=(2, 30))])
        A -= A.mean(axis=0)
    elif kind == "total and copy":
        A[:, 2], A[:, 6] = A[:, 0] + A[:, 1], -2 * A[:, 3]
    elif kind == "zero column":
        A[:, 4] = 0
    return A.T @ A, rng.standard_normal(N)


def least_loss(Q, c, size):
    """By enumeration, and raised by its rounding error."""
    return min(sum(fit_in_ellipsoid(Q, c, kept)) for kept in combinations(range(len(c)), size))


def documented_loss(Q, c, budget, blocks, bound):
    """The formula in the docstring, after checking that the witness is feasible."""
    D, t, price = bound.block_diagonal, bound.shift, bound.price
    labels = {j: label for label, block in enumerate(blocks) for j in block}
    assert all(labels[i] == labels[j] for i, j in np.argwhere(D))
    assert price >= 0

    def inverse_form(matrix, vector):
        assert np.linalg.eigvalsh(matrix).min(initial=0) > -1e-13 * np.trace(Q)
        solved = np.linalg.lstsq(matrix + 1e-14 * np.trace(Q) * np.eye(len(vector)), vector, None)[
            0
        ]
        return vector @ solved

    loss = c @ Q @ c - inverse_form(Q - D, Q @ c - t) - price * budget
    for block in blocks:
        subsets = [list(T) for size in range(len(block)) for T in combinations(block, size + 1)]
        loss += min(0, *(price * len(T) - inverse_form(D[np.ix_(T, T)], t[T]) for T in subsets))
    return loss


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("budget", [0, 2, 5, 7, 8])
def test_blocks_of_one_give_the_shifted_bound(kind, budget):
    Q, c = instance(kind)
    expected = shifted_loss_bound(Q, c, budget).solver_value
    bound = block_loss_bound(Q, c, budget, NESTED[0])
    assert bound.solver_value == pytest.approx(expected, rel=SOLVER_ERROR)
    assert bound.loss == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("kind", [*CLASSES[:2], *SINGULAR])
def test_merging_raises_the_bound_but_never_past_enumeration(kind):
    (Q, c), budget = instance(kind), 3
    least = least_loss(Q, c, budget)
    bounds = [block_loss_bound(Q, c, budget, blocks) for blocks in NESTED]
    for narrow, wide in pairwise(bounds):
        assert narrow.solver_value <= wide.solver_value + SOLVER_ERROR * least
    assert bounds[-1].loss > min(1.01 * bounds[0].loss, 0.9999 * least)
    for blocks, bound in zip(NESTED, bounds, strict=True):
        assert 0 <= bound.loss <= least
        assert bound.loss == pytest.approx(bound.solver_value, abs=1e-3 * least)
        documented = documented_loss(Q, c, budget, blocks, bound)
        assert documented == pytest.approx(bound.loss, abs=1e-3 * least)


@pytest.mark.parametrize("kind", ["1/lambda", "one-hot", "total and copy", "zero column"])
def test_one_block_gives_the_convex_envelope(kind):
    Q, c = instance(kind)
    Q, c = Q[:5, :5], c[:5]
    least = [least_loss(Q, c, size) for size in range(6)]
    for budget in range(6):
        chords = (
            np.interp(budget, [low, high], [least[low], least[high]])
            for low, high in combinations(range(6), 2)
            if low <= budget <= high
        )
        bound = block_loss_bound(Q, c, budget, [range(5)])
        expected = pytest.approx(min(chords), rel=10 * SOLVER_ERROR, abs=1e-12 * least[0])
        assert (bound.loss, bound.solver_value) == (expected, expected)


def test_the_envelope_lies_below_a_pair_that_only_works_together():
    Q, c = [[1, -0.9], [-0.9, 1]], [1, 1]  # the least losses are 0.2, 0.19 and 0
    assert block_loss_bound(Q, c, 1, [[0, 1]]).loss == pytest.approx(0.1, rel=SOLVER_ERROR)


@pytest.mark.parametrize("kind", ["uniform", "one-hot"])
def test_units_and_the_solver_do_not_matter(kind):
    Q, c = instance(kind)
    units, expected = np.logspace(-30, 30, N), block_loss_bound(Q, c, 3, NESTED[2]).loss
    rescaled = block_loss_bound(1e-40 * Q / np.outer(units, units), c * units, 3, NESTED[2])
    assert expected > 0
    assert 1e40 * rescaled.loss == pytest.approx(expected, rel=1e-3)
    assert block_loss_bound(Q, c, 3, NESTED[2], solver="scs").loss == pytest.approx(expected, 0.02)


@pytest.mark.parametrize("condition_number", [1e4, 1e8])
def test_badly_conditioned_q(condition_number):
    Q, c, _ = random_spectrum_instance(
        N, "1/lambda", condition_number=condition_number, random_state=9
    )
    bound = block_loss_bound(Q, c, 4, NESTED[2])
    assert shifted_loss_bound(Q, c, 4).loss < bound.loss <= least_loss(Q, c, 4)
    assert bound.loss == pytest.approx(bound.solver_value, rel=0.01)


@pytest.mark.parametrize(
    ("Q", "c"), [(np.zeros((2, 2)), [1, 2]), (np.eye(2), [0, 0]), (np.ones((2, 2)), [1, -1])]
)
@pytest.mark.parametrize("blocks", [[[0], [1]], [[0, 1]]])
def test_nothing_to_lose(Q, c, blocks):
    assert block_loss_bound(Q, c, 0, blocks).loss == pytest.approx(0, abs=1e-25)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"blocks": [0, 1]}, TypeError, "list of lists"),
        ({"blocks": [[0.0], [1]]}, TypeError, "index in blocks must be an integer"),
        ({"blocks": [[0], [-1]]}, ValueError, "index in blocks must be an integer from 0 to 1"),
        ({"blocks": [[0]]}, ValueError, "exactly once"),
        ({"blocks": [[0, 1], [1]]}, ValueError, "exactly once"),
        ({"blocks": [[0, 1], []]}, ValueError, "no empty block"),
        ({"Q": np.eye(11), "c": np.ones(11), "blocks": [range(11)]}, ValueError, "at most 10"),
        ({"Q": [[1, 2], [2, 1]]}, ValueError, "negative eigenvalue"),
        ({"Q": [[1, 0], [0, -1e-20]]}, ValueError, "negative eigenvalue"),
        ({"budget": 3}, ValueError, "budget must be"),
        ({"solver": "other"}, ValueError, "solver must be"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        block_loss_bound(**{"Q": np.eye(2), "c": [1, 1], "budget": 1, "blocks": [[0, 1]], **change})
