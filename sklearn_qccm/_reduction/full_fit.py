"""The fit on all columns: its rank and loss, and the dual vectors that price each drop."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

from .._common.arrays import Floats, Ints
from .._common.budget import UNLIMITED, Budget
from .._core.arithmetic.columns import Columns
from .._core.restrictions import Constraints
from .._core.ridge_fit import fit_ridge
from .._core.rounding import BACKWARD_ERROR, PIVOT_TIE, WIDEST_SLIVER
from .._core.sparse import SparseMatrix
from .factorisations import inverse_triangle, leading_rank, pivoted_triangle

MOST_DUAL_COLUMNS = 4096
SPARE_DUAL_COLUMNS = 8  # past twice the rank and this many, drops are nearly always free
# Columns need no pivoting if every singular value is above this many times the noise.
CLEAR_OF_NOISE = 10
# Of very wide data, this many columns for each row are tried first. They will do if they span
# every row with coefficients no longer than LONGEST_QUICK_FIT.
QUICK_COLUMNS_PER_ROW = 3
LONGEST_QUICK_FIT = 1e3
MOST_RIDGE_FLOPS = 1e9  # of a factorisation, which cannot be interrupted
MOST_STACKED_ENTRIES = 2**25  # of the columns with a row for each penalty
LEAST_PASSES, MOST_PASSES = 100, 20_000


class Stored(NamedTuple):
    """Columns and a target, as Problem holds them."""

    matrix: Floats
    places: Any = None
    sparse: SparseMatrix | None = None

    @classmethod
    def of(cls, system: Floats | SparseMatrix, columns: Ints) -> "Stored":
        """These columns of [A y], which stay where they are."""
        if isinstance(system, SparseMatrix):
            return cls(np.ascontiguousarray(system[:, [-1]].T), columns, system)
        return cls(np.ascontiguousarray(system.T), columns)


@dataclass(frozen=True)
class FullFit:
    """See Problem for the fields that have the same names."""

    basis: Ints  # columns that span all the others
    floor: float
    coefficients: Floats
    distances: Floats  # of each column of the basis from the span of the rest of it
    dual: Floats | None = None
    neglected: float = 0.0  # how far dependent columns are from the span, as a share of their noise
    basis_error: float = 0.0  # what another basis, or more passes, could change in the norm
    has_failed: bool = False  # the passes ended far from the least loss, so `floor` is none

    @property
    def error(self) -> float:
        return BACKWARD_ERROR * (1 + math.sqrt(self.coefficients @ self.coefficients))


def fit_all(system: Floats, noise: Floats, budget: Budget = UNLIMITED) -> FullFit:
    """`system` is [A y], upper triangular unless it is wide."""
    rows, p = len(system), len(noise)
    if p == 0:
        nothing = np.zeros(0)
        return FullFit(np.arange(0, dtype=np.intc), float(np.sum(system**2)), nothing, nothing)
    if rows >= p and (found := _fit_independent(system, noise, budget)) is not None:
        return found
    if p > (few := QUICK_COLUMNS_PER_ROW * rows) + rows:
        found = _fit_pivoted(np.c_[system[:, :few], system[:, -1]], noise[:few], budget)
        if len(found.basis) == rows and found.error < LONGEST_QUICK_FIT * BACKWARD_ERROR:
            coefficients = np.r_[found.coefficients, np.zeros(p - few)]
            return FullFit(found.basis, 0.0, coefficients, found.distances)
    return _fit_pivoted(system, noise, budget)


def _fit_independent(system: Floats, noise: Floats, budget: Budget) -> FullFit | None:
    p = len(noise)
    R, z = system[:p, :p], system[:p, p]
    if not (np.abs(R.diagonal()) > noise).all():
        return None
    inverse = inverse_triangle(R, budget)
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", inverse, inverse)
        if not squares @ noise**2 < CLEAR_OF_NOISE**-2:
            return None
    dual = np.vstack([z, inverse]) if p <= MOST_DUAL_COLUMNS else None
    floor = float(system[p:, p] @ system[p:, p])
    return FullFit(np.arange(p, dtype=np.intc), floor, lapack.dtrtrs(R, z)[0], squares**-0.5, dual)


def _fit_pivoted(system: Floats, noise: Floats, budget: Budget) -> FullFit:
    """In units of each column's noise, a pivot below 1 ends the rank."""
    p, sizes = len(noise), np.linalg.norm(system[:, :-1], axis=0) / noise
    noise = noise.copy()  # Half the noise makes a column the first pivot, and changes nothing else.
    noise[np.argmax(sizes >= (1 - PIVOT_TIE) * sizes.max())] /= 2
    rotated, order = pivoted_triangle(system, noise, budget)
    R, z, noise = rotated[:, :p], rotated[:, p], noise[order]
    rank = leading_rank(R, 1)
    coefficients = np.zeros(p)
    if rank:
        coefficients[order[:rank]] = lapack.dtrtrs(R[:rank, :rank], z[:rank])[0] / noise[:rank]

    # Give each null direction a row of its own, as long as its noise. Dropping a dependent
    # column then costs next to nothing, and needs no special case.
    has_duals = p <= min(2 * rank + SPARE_DUAL_COLUMNS, MOST_DUAL_COLUMNS)
    padded = np.eye(p if has_duals else rank, order="F")
    padded[:rank] = R[:rank, : len(padded)]
    inverse = inverse_triangle(padded, budget) / noise[: len(padded), None]
    dual = None
    if has_duals:
        dual = np.zeros((p + 1, p))
        dual[0, :rank], dual[1 + order] = z[:rank], inverse

    neglected = np.linalg.norm(R[rank:, rank:], axis=0)
    return FullFit(
        order[:rank],
        float(z[rank:] @ z[rank:]),
        coefficients,
        1 / np.linalg.norm(inverse[:rank, :rank], axis=1),
        dual,
        neglected=float(np.linalg.norm(neglected)),
        basis_error=float(np.linalg.norm(neglected * noise[rank:]) * np.linalg.norm(coefficients)),
    )


def fit_all_with_ridge(
    stored: Stored, ridge: Floats, constraints: Constraints | None, budget: Budget
) -> FullFit | None:
    """By passes over the columns, unless those converge slowly and a factorisation is in reach.

    None asks for the one that gives the penalty rows of its own.
    """
    p, rows = len(ridge), stored.matrix.shape[1]
    everything = np.arange(p, dtype=np.intc)
    is_quick_by_rows = constraints is None and stored.sparse is None
    is_quick_by_rows &= rows * rows * (rows + p) <= MOST_RIDGE_FLOPS
    can_stack, n_passes = (rows + p) * p <= MOST_STACKED_ENTRIES, MOST_PASSES
    if is_quick_by_rows:
        n_passes = rows // 2
    elif can_stack:  # The passes may take about as long as that would.
        n_stored = rows * p if stored.sparse is None else stored.sparse.stored.nnz + rows + p
        n_passes = min(LEAST_PASSES + (rows + p) * p * p // (4 * n_stored), MOST_PASSES)
    passes = iter(range(1, n_passes))

    def may_go_on() -> bool:
        budget.check()
        return bool(next(passes, False))

    ends = None if constraints is None else np.array([constraints.low, constraints.high])
    found = fit_ridge(Columns(*stored), everything, stored.matrix[-1], ridge, ends, may_go_on)
    if found.doubt <= BACKWARD_ERROR or not (is_quick_by_rows or can_stack):
        fit = FullFit(everything, found.loss, found.x, np.sqrt(ridge), basis_error=found.doubt)
        return replace(fit, has_failed=found.doubt > WIDEST_SLIVER)
    if is_quick_by_rows:
        return _factorise_with_ridge(stored.matrix[np.append(stored.places, -1)].T, ridge)
    return None


def _factorise_with_ridge(system: Floats, ridge: Floats) -> FullFit:
    """With B = A / sqrt(ridge), the shortest (z, r) that has B z + r = y."""
    rows, p = len(system), len(ridge)
    stack = np.vstack([system[:, :p].T / np.sqrt(ridge)[:, None], np.eye(rows)])
    # Large rows first, and pivoting, keep the small rows accurate.
    by_size = np.argsort(-np.abs(stack).max(axis=1))
    Q, R, order = qr(stack[by_size], mode="economic", pivoting=True, check_finite=False)
    half = solve_triangular(R, system[order, p], trans="T")
    coefficients = (Q @ half)[np.argsort(by_size)[:p]] / np.sqrt(ridge)
    return FullFit(np.arange(p, dtype=np.intc), float(half @ half), coefficients, np.sqrt(ridge))
