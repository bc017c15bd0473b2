"""Coordinates for the block bound in which a singular Q needs no special care.

With ``A'A = Q`` and ``z = Ac``, the loss is ``|Ax - z|^2``. A block's D can only use directions
that are orthogonal to every other block's columns. If U is an orthonormal basis of them, then
``D = A'U M U'A`` on the block, and ``D <= Q`` says that the sum of ``U M U'`` is at most I.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm.relaxations._problem import SLIVER


@dataclass(frozen=True, eq=False)
class Subset:
    """Independent variables of one block, in the block's coordinates."""

    span: Floats  # an orthonormal basis of their columns
    residual: Floats  # the part of the block's target that is outside that span

    @property
    def size(self) -> int:
        return self.span.shape[1]


@dataclass(frozen=True, eq=False)
class Block:
    variables: list[int]
    directions: Floats  # U
    columns: Floats  # U'A, on the block's variables
    target: Floats  # U'z
    subsets: list[Subset]  # a dependent subset is left out: a smaller one fits as well

    @property
    def rank(self) -> int:
        return len(self.target)


@dataclass(frozen=True, eq=False)
class BlockProblem:
    blocks: list[Block]  # those that have any direction of their own
    budget: int
    unit_loss: float  # z is scaled so that a loss of 1 here is this much for the caller
    margin: float  # covers the relative rounding error of a loss


def split_into_blocks(
    Q: Floats, c: Floats, budget: int, partition: list[list[int]]
) -> BlockProblem | None:
    """The problem in each block's coordinates, or None if the bound is plainly zero."""
    lengths = np.sqrt(np.abs(np.diag(Q)))
    divisors = np.where(lengths > 0, lengths, 1)
    factor = _Factor(Q / np.outer(divisors, divisors))
    z = factor.A @ (c * lengths)
    unit_loss = factor.greedy_loss(z, budget)
    if unit_loss == 0:
        return None
    z /= np.sqrt(unit_loss)
    blocks = []
    for variables in partition:
        U = factor.directions_of(variables)
        if U.size:
            columns, target = U.T @ factor.A[:, variables], U.T @ z
            subsets = list(factor.independent_subsets(columns, target))
            blocks.append(Block(variables, U, columns * lengths[variables], target, subsets))
    return BlockProblem(blocks, budget, unit_loss, factor.margin()) if blocks else None


class _Factor:
    """A, for a Q with a unit diagonal, and every decision about which columns are dependent."""

    def __init__(self, Q: Floats) -> None:
        eigenvalues, vectors = np.linalg.eigh(Q)
        self._noise = 8 * len(Q) * np.finfo(float).eps * max(eigenvalues[-1], 1)
        if eigenvalues[0] < -self._noise:
            raise ValueError("Q must be positive semidefinite, but it has a negative eigenvalue.")
        self._smallest_square = 1.0
        roots = np.sqrt(np.maximum(eigenvalues[::-1], 0))
        rank = self._rank(roots)
        self.A = roots[:rank, None] * vectors.T[::-1][:rank]

    def margin(self) -> float:
        """Rounding is magnified most by the smallest singular value that was not taken as zero."""
        return SLIVER + float(self._noise / self._smallest_square)

    def greedy_loss(self, z: Floats, budget: int) -> float:
        """The loss after forward selection, which gives the bound's order of magnitude."""
        A = self.A
        if budget >= len(A):
            return 0.0
        for _ in range(budget):
            squares = np.maximum(np.sum(A**2, axis=0), self._noise)
            best = np.argmax((z @ A) ** 2 / squares)
            step = A[:, best] / np.sqrt(squares[best])
            A, z = A - np.outer(step, step @ A), z - step * (step @ z)
        return float(z @ z)

    def directions_of(self, variables: list[int]) -> Floats:
        """An orthonormal basis of what is orthogonal to the columns of all other variables."""
        basis, values, _ = np.linalg.svd(np.delete(self.A, variables, axis=1))
        return basis[:, self._rank(values) :]

    def independent_subsets(self, columns: Floats, target: Floats) -> Iterator[Subset]:
        rank, width = columns.shape
        for size in range(rank + 1):
            for chosen in combinations(range(width), size):
                span, values, _ = np.linalg.svd(columns[:, list(chosen)], full_matrices=False)
                if self._rank(values) == size:
                    yield Subset(span, target - span @ (target @ span))

    def _rank(self, singular_values: Floats) -> int:
        squares = singular_values[singular_values**2 > 2 * self._noise] ** 2
        self._smallest_square = squares.min(initial=self._smallest_square)
        return len(squares)
