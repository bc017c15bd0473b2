"""Reduces the rows to a triangular factor of the weighted, centred [X y]."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from .._common.arrays import Floats, Mask
from .._common.budget import UNLIMITED, Budget
from .._inputs.source import BLOCK_ENTRIES
from .._inputs.table import Table
from .factorisations import (
    LAPACK_BLOCK,
    PIECE_FLOPS,
    cholesky,
    least_singular_value,
    lengths,
    upper_triangle,
)

MOST_HELD_ENTRIES = 2_000_000  # a table up to this size is read once, and held for each pass
NARROW_PANEL, NARROW_UP_TO = 8, 200  # LAPACK's panel width, for few columns

# The Gram matrix takes half the flops of a QR, and faster ones, but may prove ill conditioned.
LEAST_GRAM_COLUMNS = 400
MOST_GRAM_ASPECT = 0.75  # columns over rows; past it, even random columns are too dependent
# An error e in the Gram matrix moves a residual norm by e (1 + |x|) / (2 s), where s is the least
# singular value of the scaled [X y]. At this s, an error of 8 EPSILON is within BACKWARD_ERROR.
LEAST_GRAM_SINGULAR_VALUE = 1 / 8
LEAST_GRAM_DIAGONAL = 1e-250  # below it, products may have underflowed
BLOCKS_PER_SUBTOTAL = 32  # one long running sum would gather more than that error


@dataclass(frozen=True)
class Factor:
    """R'R is the Gram matrix of the weighted, centred [X y].

    The means of [X y] are `origin + remainder`, which keeps digits that one float would lose.
    Both are zero without an intercept.
    """

    R: Floats  # upper triangular unless it is wide, with at most a row for each column and target
    origin: Floats
    remainder: Floats
    total_weight: float
    n_rows: int  # of positive weight
    hidden_rank: int = 0  # of an absorbed category: the directions that no column of R shows

    @property
    def n_samples(self) -> float:
        """Those that R's columns can use up. The same for whole weights as for repeated rows."""
        return max(self.n_rows, self.total_weight) - self.hidden_rank

    def lengths(self) -> Floats:
        return np.concatenate([lengths(self.R[:, at]) for at in column_blocks(self.R, UNLIMITED)])

    def scaled(self, varies: Mask, scale: Floats, budget: Budget) -> Floats:
        found, divisors = np.empty_like(self.R), np.where(varies, scale, np.inf)
        for columns in column_blocks(self.R, budget):
            np.divide(self.R[:, columns], divisors[columns], out=found[:, columns])
        return found


def column_blocks(R: Floats, budget: Budget) -> Iterator[slice]:
    """A wide R is as large as X, which is too large for temporary copies."""
    step = max(BLOCK_ENTRIES // 2 // max(len(R), 1), 1)
    for start in range(0, R.shape[1], step):
        budget.check()
        yield slice(start, start + step)


class Rows:
    """[1 X y], or [X y] without an intercept: weighted, less a rough mean, and in blocks."""

    def __init__(
        self, table: Table, y: Floats, weights: Floats | None, intercept: bool, budget: Budget
    ) -> None:
        self._table, self._weights, self._deadline = table, weights, budget
        self._y = y.reshape(len(y), -1)  # a column for each target
        self._first = int(intercept)  # the place of X's first column
        self._last = -self._y.shape[1]  # the place of the first target
        self.width = self._first + table.n_columns - self._last
        self.total_weight = float(table.n_rows if weights is None else weights.sum())
        self._held: Floats | None = None
        if table.n_rows * table.n_columns <= MOST_HELD_ENTRIES:
            self._held = table.read(slice(0, table.n_rows))
        self.origin = self._means() * intercept

    def _means(self) -> Floats:
        means = np.zeros(self.width - self._first)
        for rows, block in self._read():
            self._table.check_finite(block)
            weights = np.ones(len(block)) if self._weights is None else self._weights[rows]
            shares = weights / self.total_weight
            means[: self._last] += shares @ block
            means[self._last :] += shares @ self._y[rows]
        return means

    def _read(self, first_rows: int = 0) -> Iterator[tuple[slice, Floats]]:
        for rows in self._table.slices(first_rows):
            if rows.start:
                self._deadline.check()
            yield rows, self._table.read(rows) if self._held is None else self._held[rows]

    def blocks(self, first_rows: int = 0) -> Iterator[Floats]:
        """Fresh arrays, without the rows of zero weight."""
        for rows, block in self._read(first_rows):
            target, roots = self._y[rows], None
            if self._weights is not None:
                counted = self._weights[rows] > 0
                block, target = block[counted], target[counted]
                roots = np.sqrt(self._weights[rows][counted])
            stack = np.empty((len(block), self.width), order="F")
            stack[:, : self._first] = 1
            stack[:, self._first : self._last] = block
            stack[:, self._last :] = target
            stack[:, self._first :] -= self.origin
            if roots is not None:
                stack *= roots[:, None]
            if len(stack):
                yield stack


def reduce_rows(
    table: Table, y: Floats, weights: Floats | None, fit_intercept: bool, budget: Budget
) -> Factor:
    with np.errstate(over="ignore", invalid="ignore"):
        rows, R = Rows(table, y, weights, fit_intercept, budget), None
        if LEAST_GRAM_COLUMNS <= table.n_columns < table.n_rows * MOST_GRAM_ASPECT:
            R = _by_cholesky(rows, budget)
        if R is None:
            R = _by_qr(rows, budget)
    check_sums(R, rows.total_weight)
    remainder = np.zeros_like(rows.origin)
    if fit_intercept:  # The column of ones takes up the rounding error of the means.
        remainder, R = R[0, 1:] / R[0, 0], R[1:, 1:]
    if not len(R):
        R = np.zeros((1, len(rows.origin)))
    n_rows = table.n_rows if weights is None else int(np.count_nonzero(weights))
    return Factor(R, rows.origin, remainder, rows.total_weight, n_rows)


def check_sums(sums: Floats, total_weight: float) -> None:
    if not (np.isfinite(sums).all() and np.isfinite(total_weight)):
        raise ValueError("X, y or sample_weight is too large for float64 sums; rescale it.")


def _by_qr(rows: Rows, budget: Budget) -> Floats:
    width, blocks = rows.width, rows.blocks(first_rows=rows.width)
    R = upper_triangle(next(blocks), budget)  # Some weight is above zero.
    panel = min(width, NARROW_PANEL if width < NARROW_UP_TO else LAPACK_BLOCK)
    step = max(int(PIECE_FLOPS / (2 * width**2)), LAPACK_BLOCK)
    for block in blocks:
        if len(R) < width:
            R = np.vstack([R, np.zeros((width - len(R), width))])
        for start in range(0, len(block), step):
            budget.check()
            piece = block[start : start + step]
            R = lapack.dtpqrt(0, panel, R, piece, overwrite_a=True, overwrite_b=True)[0]
    return R


def _by_cholesky(rows: Rows, budget: Budget) -> Floats | None:
    """None unless the factor of the Gram matrix is as accurate as a QR would be."""
    gram = _gram(rows)
    squares = gram.diagonal()
    if not (np.isfinite(squares).all() and squares.min() > LEAST_GRAM_DIAGONAL):
        return None
    R = cholesky(gram, budget)
    if R is None or not least_singular_value(R, np.sqrt(squares)) > LEAST_GRAM_SINGULAR_VALUE:
        return None
    return R


def _gram(rows: Rows) -> Floats:
    """Its upper triangle."""
    total, subtotal = (np.zeros((rows.width, rows.width), order="F") for _ in range(2))
    for count, block in enumerate(rows.blocks(), 1):
        subtotal = blas.dsyrk(1.0, block, beta=1.0, c=subtotal, trans=1, overwrite_c=True)
        if count % BLOCKS_PER_SUBTOTAL == 0:
            total += subtotal
            subtotal[:] = 0
    total += subtotal
    return total
