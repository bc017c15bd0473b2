"""Reduces the rows to a triangular factor of the weighted, centred [X y]."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._common.capacity import check_size
from .._core.problem import Floats
from .._inputs.table import Table


@dataclass(frozen=True)
class Factor:
    """R'R is the Gram matrix of the weighted, centred [X y]."""

    R: Floats  # upper triangular, with at most n_features + 1 rows
    means: Floats  # of [X y]; zero without an intercept
    total_weight: float


def reduce_rows(table: Table, y: Floats, weights: Floats | None, fit_intercept: bool) -> Factor:
    check_size(table.n_rows, table.n_columns)
    with np.errstate(over="ignore", invalid="ignore"):
        total_weight = float(table.n_rows if weights is None else weights.sum())
        means = _means(table, y, weights, total_weight) * fit_intercept
        R = _triangular_factor(table, y, weights, means, fit_intercept)
    if not (np.isfinite(R).all() and np.isfinite(total_weight)):
        raise ValueError("X, y or sample_weight is too large for float64 sums; rescale it.")
    if fit_intercept:
        # The column of ones takes up the rounding error of the means.
        means, R = means + R[0, 1:] / R[0, 0], R[1:, 1:]
    if not len(R):
        R = np.zeros((1, table.n_columns + 1))
    return Factor(R, means, total_weight)


def _means(table: Table, y: Floats, weights: Floats | None, total_weight: float) -> Floats:
    means = np.zeros(table.n_columns + 1)
    for rows, block in table.finite_blocks():
        shares = (np.ones(len(block)) if weights is None else weights[rows]) / total_weight
        means[:-1] += shares @ block
        means[-1] += shares @ y[rows]
    return means


def _triangular_factor(
    table: Table, y: Floats, weights: Floats | None, means: Floats, fit_intercept: bool
) -> Floats:
    first, width = int(fit_intercept), table.n_columns + 1 + fit_intercept
    R: Floats | None = None
    for rows, block in table.blocks(first_rows=width):
        target = y[rows]
        if weights is not None:
            counted = weights[rows] > 0
            block, target = block[counted], target[counted]
            if not counted.any():
                continue
        stack = np.empty((len(block), width), order="F")
        stack[:, :first] = 1
        stack[:, first:-1] = block
        stack[:, -1] = target
        stack[:, first:] -= means
        if weights is not None:
            stack *= np.sqrt(weights[rows][counted])[:, None]
        if R is None:
            R = upper_triangle(stack)
        else:
            if len(R) < width:
                R = np.vstack([R, np.zeros((width - len(R), width))])
            panel = min(width, 8 if width < 200 else 32)
            R = lapack.dtpqrt(0, panel, R, stack, overwrite_a=True, overwrite_b=True)[0]
    assert R is not None  # some weight is above zero
    return R


def upper_triangle(matrix: Floats) -> Floats:
    """The R of a QR factorisation. May overwrite its argument."""
    factored = lapack.dgeqrf(matrix, lwork=32 * matrix.shape[1], overwrite_a=True)[0]
    return np.triu(factored[: matrix.shape[1]])


def lengths(matrix: Floats) -> Floats:
    """Column norms, safe from overflow and underflow."""
    largest = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(largest > 0, largest, 1)
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))
