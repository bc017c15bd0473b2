"""The weighted, centred [X y] as it is, where reducing its rows would cost more than it saves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from .._common.arrays import Floats, Mask
from .._common.budget import Budget
from .._common.capacity import MOST_FACTOR_ENTRIES, MOST_STACKED_COLUMNS, check_size
from .._common.tuning import current_tuning
from .._core.sparse import SparseMatrix
from .._inputs.options import ModelOptions
from .._inputs.source import BLOCK_ENTRIES
from .._inputs.table import Table
from .factor import Factor, check_sums, column_blocks, reduce_rows
from .factorisations import lengths

ROWS_AT_ONCE = 64  # a cache line of each fits the nearest cache, while they are transposed
ROWS_IN_A_PAGE = 512
MOST_DENSITY = 0.25  # of a sparse X that stays sparse
SAFE_SQUARES = 1e-250, 1e250
# A sparse column is centred by a shift, which would cancel digits if most rows held a value.
MOST_SHIFTED_SHARE = 0.5


@dataclass(frozen=True, kw_only=True)
class Unreduced(Factor):
    """R is as large as X. So it is scaled in place, and `scaled` may be called only once."""

    known_lengths: Floats

    def lengths(self) -> Floats:
        return self.known_lengths

    def scaled(self, varies: Mask, scale: Floats, budget: Budget) -> Any:
        R: Any = self.R
        factors = varies / scale
        if isinstance(R, SparseMatrix):
            R.stored.data *= np.repeat(factors, np.diff(R.stored.indptr))
            return replace(R, shifts=R.shifts * factors)
        for columns in column_blocks(R, budget):
            R[:, columns] *= factors[columns]
        return R


def factor_of(
    table: Table, y: Floats, weights: Floats | None, options: ModelOptions, budget: Budget
) -> Factor:
    """The rows are reduced if there are few columns, or if a factorisation is needed anyway."""
    n_rows = table.n_rows if weights is None else int(np.count_nonzero(weights))
    p, X = table.n_columns, table.stored_sparsely()
    has_many = p >= current_tuning().many_columns
    is_plain_ridge = (
        options.alpha > 0 and options.n_targets == 1 and options.constraints.total is None
    )
    is_sparse = X is not None and X.nnz < MOST_DENSITY * table.n_rows * p
    is_too_large = min(n_rows, p) * p > MOST_FACTOR_ENTRIES
    is_constrained = options.constraints.is_constrained.any() and p > MOST_STACKED_COLUMNS
    if (
        is_plain_ridge
        and has_many
        and (is_sparse or is_too_large or is_constrained or 2 * p > n_rows)
    ):
        if not is_sparse:
            check_size(n_rows, p, may_have_ridge=True)
        return _read(_sparse if is_sparse else _dense, table, y, weights, options, budget)
    check_size(table.n_rows, p)
    if not (has_many and p > 2 * n_rows):
        return reduce_rows(table, y, weights, options.fit_intercept, budget)
    wide = _read(_dense, table, y, weights, options, budget)
    return Factor(wide.R, wide.origin, wide.remainder, wide.total_weight, wide.n_rows)


def _read(
    read: Callable[..., tuple[Any, Floats, Floats, Floats]],
    table: Table,
    y: Floats,
    weights: Floats | None,
    options: ModelOptions,
    budget: Budget,
) -> Unreduced:
    """One copy of X, in which each column is contiguous. Rows of zero weight are left out."""
    weights = np.ones(table.n_rows) if weights is None else weights
    with np.errstate(over="ignore", invalid="ignore"):
        R, known, origin, remainder = read(
            table, y.reshape(len(y), -1), weights, bool(options.fit_intercept), budget
        )
        total = float(weights.sum())
    check_sums(known, total)
    n_rows = int(np.count_nonzero(weights))
    return Unreduced(R, origin, remainder, total, n_rows, known_lengths=known)


def _dense(
    table: Table, y: Floats, weights: Floats, fit_intercept: bool, budget: Budget
) -> tuple[Any, Floats, Floats, Floats]:
    """A reflection takes the intercept's direction to the first row, which is then left out."""
    counted, p = np.flatnonzero(weights), table.n_columns
    roots, step = np.sqrt(weights[counted]), max(ROWS_AT_ONCE, BLOCK_ENTRIES // p)
    origin, remainder, known = np.zeros((3, p + y.shape[1]))
    if fit_intercept:  # The heaviest row is near enough to the means to spare their digits.
        first = int(weights.argmax())
        origin = np.r_[table.read(slice(first, first + 1))[0], y[first]]
        counted = counted[counted != first]
        roots = np.sqrt(weights[[first, *counted]])
    R = np.zeros((max(len(counted), 1), len(origin)), order="F")
    for columns in column_blocks(R, budget):  # Else the first rows would wait for all of R's pages.
        R[::ROWS_IN_A_PAGE, columns] = 0
    for start in range(0, table.n_rows, step):
        budget.check()
        places = slice(*np.searchsorted(counted, [start, start + step]))
        block, rows = table.read(slice(start, start + step)), counted[places] - start
        if len(rows) < len(block):
            table.check_finite(block)
            block = block[rows]
        np.subtract(block.T, origin[:p, None], out=R[places, :p].T)
    R[: len(counted), p:] = y[counted] - origin[p:]

    along, is_weighted = roots / math.sqrt(weights.sum()), (roots != 1).any()
    for columns in column_blocks(R, budget):
        block = R[: len(counted), columns].T
        if is_weighted:
            block *= roots[fit_intercept:]
        if fit_intercept:
            products = block @ along[1:]
            remainder[columns] = products / math.sqrt(weights.sum())
            if len(counted):
                blas.dger(-1 / (1 + along[0]), along[1:], products, a=block.T, overwrite_a=True)
        known[columns] = _lengths(R[:, columns])
    table.check_finite(known)
    means = origin + remainder
    return R, known, means, remainder - (means - origin)


def _lengths(block: Floats) -> Floats:
    squares = np.einsum("ij,ij->j", block, block)
    found = np.sqrt(squares)
    if (is_unsafe := ~((SAFE_SQUARES[0] < squares) & (squares < SAFE_SQUARES[1]))).any():
        found[is_unsafe] = lengths(block[:, is_unsafe])
    return found


def _sparse(
    table: Table, y: Floats, weights: Floats, fit_intercept: bool, budget: Budget
) -> tuple[Any, Floats, Floats, Floats]:
    X, counted = sparse.csr_array(table.stored_sparsely()), np.flatnonzero(weights)
    table.check_finite(X.data)
    X = X if len(counted) == len(weights) else X[counted]
    stored = sparse.csc_array(
        sparse.hstack([X.tocsc(), sparse.csc_array(y[counted])], "csc", float)
    )
    stored.sum_duplicates()
    budget.check()
    roots, shares = np.sqrt(weights[counted]), weights[counted] / weights.sum()
    means, remainder = (shares @ stored) * fit_intercept, np.zeros(stored.shape[1])
    owner = np.repeat(np.arange(stored.shape[1], dtype=np.intc), np.diff(stored.indptr))
    is_filled = np.bincount(owner, shares[stored.indices], len(means)) > MOST_SHIFTED_SHARE
    del owner
    if fit_intercept and is_filled.any():
        filled = stored[:, is_filled].toarray() - means[is_filled]
        remainder[is_filled] = shares @ filled
        parts = [stored[:, ~is_filled], sparse.csc_array(filled - remainder[is_filled])]
        order = np.argsort(np.argsort(is_filled, kind="stable"))
        stored = sparse.csc_array(sparse.hstack(parts, "csc"))[:, order]
    budget.check()
    stored.data *= roots[stored.indices]
    shifts = np.where(is_filled, 0, means) * math.sqrt(weights.sum())
    ends = np.minimum(stored.indptr[:-1], stored.nnz)
    whole = np.hypot.reduceat(np.abs(np.append(stored.data, 0)), ends) * (
        np.diff(stored.indptr) > 0
    )
    known = whole * np.sqrt(1 - np.square(shifts / np.where(whole, whole, 1)))
    return SparseMatrix(stored, shifts, roots / math.sqrt(weights.sum())), known, means, remainder
