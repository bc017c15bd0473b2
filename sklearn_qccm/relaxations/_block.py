"""The block bound on the loss at one size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm._common.parameters import check_number
from sklearn_qccm.relaxations._block_problem import BlockProblem, split_into_blocks
from sklearn_qccm.relaxations._block_witness import BlockWitness, best_block_witness
from sklearn_qccm.relaxations._conic import check_solver, semidefinite_solver
from sklearn_qccm.relaxations._ellipsoid import check_ellipsoid

# The program has one semidefinite constraint for each subset of each block.
WIDEST_BLOCK = 10


@dataclass(frozen=True, eq=False)
class BlockLossBound:
    """The result of `block_loss_bound`.

    Attributes
    ----------
    loss : float
        No point of the given size has a lower loss. It is computed from the witness, less an
        allowance for rounding that grows with the condition of Q.
    solver_value : float
        The solver's value of the program. It may lie on either side of the optimum.
    block_diagonal : ndarray of shape (n, n)
        The witness D, zero outside the blocks, with D and ``Q - D`` positive semidefinite.
    shift : ndarray of shape (n,)
        The witness t, in the range of D.
    price : float
        The witness's charge for each variable that is kept.

    Examples
    --------
    >>> from sklearn_qccm.relaxations import block_loss_bound
    >>> bound = block_loss_bound([[2, 1], [1, 2]], [1, 1], 1, [[0], [1]])
    >>> round(bound.loss, 4), float(bound.block_diagonal[0, 1])
    (1.5, 0.0)
    """

    loss: float
    solver_value: float
    block_diagonal: Floats
    shift: Floats
    price: float


def block_loss_bound(
    Q: ArrayLike,
    c: ArrayLike,
    budget: int,
    blocks: Sequence[Sequence[int]],
    *,
    solver: str = "auto",
) -> BlockLossBound:
    """Compute the block bound on the loss of keeping at most `budget` variables.

    With ``b = Qc``, any block-diagonal D with ``0 <= D <= Q``, any t and any price >= 0, the loss
    is at least::

        c'Qc - (b - t)' inv(Q - D) (b - t) - price * budget + (sum of h over the blocks)
        h = the least of  price * |T| - t_T' inv(D_TT) t_T  over the block's subsets T

    A semidefinite program maximises this over D, t and the price. Blocks of one variable give
    `shifted_loss_bound`, and merging blocks never lowers the bound.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive semidefinite matrix of the loss ``(x - c)' Q (x - c)``. A dependency that holds
        to working precision counts as exact. Each inverse above is then a pseudo-inverse, of a
        matrix whose range holds the vector beside it.
    c : array-like of shape (n,)
        Centre.
    budget : int
        The most variables to keep, from 0 to n.
    blocks : sequence of sequences of int
        A partition of the indices 0 to n - 1. A block may have at most 10 of them, because each
        one more doubles the work.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver. "auto" is Clarabel up to 30 variables, and SCS beyond.

    Returns
    -------
    BlockLossBound
        The bound and its witness.

    Examples
    --------
    The first two variables are copies of each other. Blocks of one prove nothing, and a block
    that holds both gives the least loss.

    >>> from sklearn_qccm.relaxations import block_loss_bound
    >>> Q, c = [[1, 1, 0], [1, 1, 0], [0, 0, 1]], [1, 1, 3]
    >>> round(block_loss_bound(Q, c, 1, [[0], [1], [2]]).loss, 4)
    0.0
    >>> round(block_loss_bound(Q, c, 1, [[0, 1], [2]]).loss, 4)
    4.0
    """
    Q, c, _ = check_ellipsoid(Q, c, 0)
    check_number("budget", budget, least=0, most=len(c), whole=True)
    check_solver(solver)
    problem = split_into_blocks(Q, c, int(budget), _check_blocks(blocks, len(c)))
    if problem is None:
        return BlockLossBound(0.0, 0.0, np.zeros_like(Q), np.zeros_like(c), 0.0)
    value, witness = best_block_witness(problem, semidefinite_solver(solver, len(c)))
    return _in_callers_units(problem, value, witness, len(c))


def _check_blocks(blocks: Sequence[Sequence[int]], n: int) -> list[list[int]]:
    try:
        listed = [list(block) for block in blocks]
    except TypeError as error:
        raise TypeError("blocks must be a list of lists of indices.") from error
    indices = [index for block in listed for index in block]
    for index in indices:
        check_number("Each index in blocks", index, least=0, most=n - 1, whole=True)
    if sorted(indices) != list(range(n)) or not all(listed):
        raise ValueError(
            f"blocks must hold each index from 0 to {n - 1} exactly once, with no empty block."
        )
    if (width := max(map(len, listed))) > WIDEST_BLOCK:
        raise ValueError(
            f"A block may have at most {WIDEST_BLOCK} variables; got one of {width}. Split it."
        )
    return listed


def _in_callers_units(
    problem: BlockProblem, value: float, witness: BlockWitness, n: int
) -> BlockLossBound:
    D, t, unit = np.zeros((n, n)), np.zeros(n), problem.unit_loss
    for block, M, u in zip(problem.blocks, witness.matrices, witness.shifts, strict=True):
        D[np.ix_(block.variables, block.variables)] = block.columns.T @ M @ block.columns
        t[block.variables] = block.columns.T @ (M @ block.target + u) * np.sqrt(unit)
    return BlockLossBound(witness.loss * unit, value * unit, D, t, witness.price * unit)
