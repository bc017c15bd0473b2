"""The semidefinite program that chooses a block witness, and the loss that a witness proves.

In the coordinates of `_block_problem`, a block's t is ``M target + u``. Written in u, the bound
has no large terms that cancel. With v the sum of ``U u`` and D the sum of ``U M U'``, it is

    (sum of g over the blocks) - price * budget - v' inv(I - D) v,

where g is the least of ``price * size + r'Mr + 2 u'r`` over the block's subsets, and over the
residuals r of the target that a subset can leave.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm.relaxations._block_problem import Block, BlockProblem, Subset
from sklearn_qccm.relaxations._conic import solve_conic

if TYPE_CHECKING:
    import cvxpy

# How far to step from the solver's point toward one well inside 0 < D < I.
_CLEARANCES = np.logspace(-9, -1, 9)


@dataclass(frozen=True, eq=False)
class BlockWitness:
    matrices: list[Floats]  # each block's M
    shifts: list[Floats]  # each block's u
    price: float
    loss: float


def best_block_witness(problem: BlockProblem, solver: str) -> tuple[float, BlockWitness]:
    """The solver's bound on the loss, and its witness after repair."""
    import cvxpy as cp

    blocks, price, coupling = problem.blocks, cp.Variable(nonneg=True), cp.Variable((1, 1))
    # Each block's unknowns are one matrix, [[M, u], [u', -g]].
    unknowns = [cp.Variable((block.rank + 1,) * 2, symmetric=True) for block in blocks]
    pairs = list(zip(blocks, unknowns, strict=True))
    constraints = [_bounds_g(G, subset, price) for block, G in pairs for subset in block.subsets]
    D = sum(block.directions @ G[:-1, :-1] @ block.directions.T for block, G in pairs)
    v = sum(block.directions @ G[:-1, -1:] for block, G in pairs)
    # coupling >= v' inv(I - D) v, by a Schur complement
    identity = np.eye(len(blocks[0].directions))
    constraints.append(cp.bmat([[identity - D, v], [cp.transpose(v), coupling]]) >> 0)
    loss = -sum(G[-1, -1] for G in unknowns) - problem.budget * price - cp.sum(coupling)
    value = solve_conic(cp.Problem(cp.Maximize(loss), constraints), solver)
    found = [np.asarray(G.value) for G in unknowns]
    return value, _repair(problem, found, max(float(np.asarray(price.value)), 0))


def _bounds_g(G: "cvxpy.Variable", subset: Subset, price: "cvxpy.Variable") -> "cvxpy.Constraint":
    """``g <= price * size + r'Mr + 2 u'r`` for every r in ``residual + span``."""
    frame = np.zeros((G.shape[0], subset.size + 1))
    frame[:-1, :-1] = subset.span
    frame[:, -1] = np.append(subset.residual, 1)
    frame[:, -1] /= np.linalg.norm(frame[:, -1])  # keeps the solver's entries near 1
    return frame.T @ G @ frame + price * (subset.size * np.outer(frame[-1], frame[-1])) >> 0


def _repair(problem: BlockProblem, found: list[Floats], price: float) -> BlockWitness:
    """Of several feasible witnesses near the solver's, the one that proves most."""
    matrices = [_positive_part(G[:-1, :-1]) for G in found]
    room = 1 - problem.margin
    shrink = room / max(np.linalg.eigvalsh(_sum_of_matrices(problem, matrices))[-1], room)
    inside = room / (2 * len(found))  # a sum of k projectors is at most k I

    def stepped(clearance: float) -> BlockWitness:
        share = (1 - clearance) * shrink
        mixed = [share * M + clearance * inside * np.eye(len(M)) for M in matrices]
        shifts = [share * G[:-1, -1] for G in found]
        loss = _proved_loss(problem, mixed, shifts, share * price)
        return BlockWitness(mixed, shifts, share * price, loss)

    nothing = BlockWitness([0 * M for M in matrices], [0 * M[0] for M in matrices], 0.0, 0.0)
    return max(nothing, *map(stepped, _CLEARANCES), key=lambda witness: witness.loss)


def _proved_loss(
    problem: BlockProblem, matrices: list[Floats], shifts: list[Floats], price: float
) -> float:
    parts = list(zip(problem.blocks, matrices, shifts, strict=True))
    D, v = _sum_of_matrices(problem, matrices), sum(block.directions @ u for block, _, u in parts)
    coupling = v @ np.linalg.solve((1 - problem.margin) * np.eye(len(D)) - D, v)
    separable = sum(_least_term(*part, price, problem.margin) for part in parts)
    return float(separable - (1 + problem.margin) * (price * problem.budget + coupling))


def _least_term(block: Block, M: Floats, u: Floats, price: float, margin: float) -> float:
    """The block's g, less an allowance for rounding."""
    terms, target_length = [], np.linalg.norm(block.target)
    for subset in block.subsets:
        span, r = subset.span, subset.residual
        r = r - span @ np.linalg.solve(span.T @ M @ span, (M @ r + u) @ span)
        length = np.linalg.norm(r) + np.linalg.norm(u)
        allowance = margin * length * (length + target_length)
        terms.append(price * subset.size + r @ M @ r + 2 * u @ r - allowance)
    return float(min(terms))


def _sum_of_matrices(problem: BlockProblem, matrices: list[Floats]) -> Floats:
    pairs = zip(problem.blocks, matrices, strict=True)
    return np.sum([block.directions @ M @ block.directions.T for block, M in pairs], axis=0)


def _positive_part(M: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh((M + M.T) / 2)
    return vectors * np.maximum(eigenvalues, 0) @ vectors.T
