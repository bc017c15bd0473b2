"""A positive definite instance, its allowance for rounding, and its subproblems (section 2)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky, solve_triangular

from sklearn_qccm._common.arrays import Floats, Mask
from sklearn_qccm.relaxations._ellipsoid import check_ellipsoid

# A loss this close to gamma, relatively, is a tie, and a tie is feasible.
SLIVER = 1e-10


@dataclass(frozen=True, eq=False)
class Problem:
    """The constraint ``|R (x - c)|^2 <= gamma``, with R upper triangular and ``Q = R'R``.

    `margin` covers the relative rounding error of any loss, here and in every subproblem.
    """

    R: Floats
    c: Floats
    gamma: float
    margin: float

    @property
    def n(self) -> int:
        return len(self.c)

    @cached_property
    def Q(self) -> Floats:
        return self.R.T @ self.R

    @cached_property
    def inverse_factor(self) -> Floats:
        return _back_substitute(self.R, np.eye(self.n))

    @cached_property
    def P(self) -> Floats:
        return self.inverse_factor @ self.inverse_factor.T

    @property
    def costs(self) -> Floats:
        """The loss of dropping each variable alone: the left side of test (2.4)."""
        return self.c**2 / np.diag(self.P)

    def loss(self, x: Floats) -> float:
        return float(np.sum((self.R @ (x - self.c)) ** 2))

    def widened(self) -> "Problem":
        """The problem to take lower bounds from: rounding cannot make it exclude a solution."""
        return replace(self, gamma=self.gamma * (1 + self.margin))

    def restrict(self, keep: Mask, drop: Mask) -> "Problem":
        """The subproblem (2.5) in the free variables.

        With the variables ordered as kept, free, dropped, the blocks of the triangular factor
        give (2.6) with no Schur complement to subtract.
        """
        free = ~(keep | drop)
        order = np.concatenate([np.flatnonzero(part) for part in (keep, free, drop)])
        R = np.asarray(np.linalg.qr(self.R[:, order], mode="r"))
        first, last = np.count_nonzero(keep), np.count_nonzero(~drop)
        R_free = R[first:last, first:last]
        pull = R[:, last:] @ self.c[drop]
        return Problem(
            R=R_free,
            c=self.c[free] + _back_substitute(R_free, pull[first:last]),
            gamma=self.gamma - float(pull[last:] @ pull[last:]),
            margin=self.margin,
        )

    def without_forced(self) -> tuple[Mask, "Problem"]:
        """The variables that fail test (2.4), and the subproblem that keeps them.

        Keeping a variable leaves the others' costs as they are, so one pass finds them all.
        """
        forced = self.costs > self.gamma
        return forced, self.restrict(forced, np.zeros_like(forced))

    def refit(self, support: Mask) -> Floats:
        """The point of least loss that is zero outside `support`."""
        return scatter(self.restrict(np.zeros_like(support), ~support).c, support)


def check_problem(Q: ArrayLike, c: ArrayLike, gamma: float) -> Problem:
    """Check the input and factor Q, which must be positive definite."""
    Q, c, gamma = check_ellipsoid(Q, c, gamma)
    # The units of the variables do not affect rounding, so they must not affect this test.
    root = np.sqrt(np.abs(np.diag(Q)))
    root[root == 0] = 1
    smallest, largest = np.linalg.eigvalsh(Q / np.outer(root, root))[[0, -1]]
    noise = 8 * len(c) * np.finfo(float).eps * abs(largest)
    if smallest < -noise:
        raise ValueError("Q must be positive definite, but it has a negative eigenvalue.")
    if smallest <= 2 * noise:
        raise ValueError(
            "Q must be positive definite, but it is singular to working precision. In a "
            "regression, this means dependent or constant columns, or too few rows. "
            "sklearn_qccm.solve accepts a singular Q."
        )
    return Problem(cholesky(Q), c, gamma, SLIVER + float(noise / smallest))


def scatter(values: Floats, where: Mask) -> Floats:
    """The vector that holds `values` at `where`, and zero elsewhere."""
    full = np.zeros(len(where))
    full[where] = values
    return full


def _back_substitute(R: Floats, right_side: Floats) -> Floats:
    # SciPy before 1.14 refuses empty matrices.
    return solve_triangular(R, right_side, check_finite=False) if len(R) else right_side
