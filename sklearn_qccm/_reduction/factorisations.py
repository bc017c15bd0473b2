"""Dense factorisations. Large ones go in pieces, so that a time limit and Ctrl-C are noticed."""

import numpy as np
from scipy.linalg import blas, lapack

from .._common.arrays import Floats, Ints
from .._common.budget import UNLIMITED, Budget

PIECE_FLOPS = 1e10  # a few tenths of a second
PANEL = 256  # columns in one piece
LAPACK_BLOCK = 32  # LAPACK's own block width, for which it needs work space

# Pivoting runs at the speed of memory, and cannot be interrupted.
MOST_PIVOTING_FLOPS = 1e9
# Columns need none if their pivots are above CLEAR_PIVOT, and their inverse is not too long.
CLEAR_PIVOT = 1e-3
LONGEST_INVERSE = 1e7
POWER_STEPS = 12


def lengths(matrix: Floats) -> Floats:
    """Column norms, safe from overflow and underflow."""
    largest = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(largest > 0, largest, 1)
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def upper_triangle(matrix: Floats, budget: Budget = UNLIMITED) -> Floats:
    """The R of a QR factorisation. May overwrite its argument."""
    rows, width = matrix.shape
    if min(rows, width) < LAPACK_BLOCK:
        return np.triu(lapack.dgeqrf(matrix, overwrite_a=True)[0][:width])
    if _qr_flops(matrix) <= PIECE_FLOPS:
        return np.triu(lapack.dgeqrt(LAPACK_BLOCK, matrix, overwrite_a=True)[0][:width])
    for start in range(0, min(rows, width), PANEL):
        budget.check()
        stop = min(start + PANEL, rows, width)
        panel, reflectors, _ = lapack.dgeqrt(stop - start, matrix[start:, start:stop])
        matrix[start:, start:stop] = panel
        if stop < width:
            rest = matrix[start:, stop:]
            rest[:] = lapack.dgemqrt(panel, reflectors, rest, trans="T")[0]
    return np.triu(matrix[:width])


def triangular(system: Floats, budget: Budget = UNLIMITED) -> Floats:
    """[A y] with no more rows than it needs. Wide systems are left alone."""
    rows, width = system.shape
    return system if rows < width - 1 else upper_triangle(np.array(system, order="F"), budget)


def pivoted_triangle(system: Floats, units: Floats, budget: Budget) -> tuple[Floats, Ints]:
    """The R of [(A / units)[:, order] y], and that order. A has columns of length 1 at most.

    Columns that lie within one unit of the span of the others come last.
    """
    divisors = np.append(units, 1)
    if _qr_flops(system) <= MOST_PIVOTING_FLOPS:
        return _pivot_all(system / divisors)
    R, order, count = _independent_first(system, units, budget)
    R /= divisors[[*order, -1]]
    if count < min(len(R), len(order)):
        budget.check()
        R[count:, count:], last = _pivot_all(R[count:, count:])
        R[:count, count:-1], order[count:] = R[:count, count + last], order[count + last]
    return R, order


def _independent_first(system: Floats, units: Floats, budget: Budget) -> tuple[Floats, Ints, int]:
    """A QR that starts with columns that need no pivoting; its order; and how many those are."""
    order = np.argsort(units, kind="stable").astype(np.intc)
    R = upper_triangle(np.asfortranarray(system[:, [*order, -1]]), budget)
    diagonal, is_clear = np.abs(R[:, :-1].diagonal()), np.zeros(len(order), dtype=bool)
    is_clear[: len(diagonal)] = diagonal > np.maximum(units[order[: len(diagonal)]], CLEAR_PIVOT)
    count, shuffle = int(is_clear.sum()), np.argsort(~is_clear, kind="stable")
    if not is_clear[:count].all():
        R = upper_triangle(np.asfortranarray(R[:, [*shuffle, -1]]), budget)
    # Large pivots can still hide a dependency, but not from the inverse.
    with np.errstate(over="ignore", invalid="ignore"):
        is_sound = np.linalg.norm(inverse_triangle(R[:count, :count], budget)) < LONGEST_INVERSE
    return R, order[shuffle], count if is_sound else 0


def _pivot_all(system: Floats) -> tuple[Floats, Ints]:
    room = (LAPACK_BLOCK + 2) * system.shape[1]
    packed, order, reflectors, _, _ = lapack.dgeqp3(system[:, :-1], lwork=room)
    steps = packed[:, : len(reflectors)]
    target = lapack.dormqr("L", "T", steps, reflectors, system[:, -1:], room)[0]
    return np.hstack([np.triu(packed), target]), order - 1


def leading_rank(R: Floats, threshold: float) -> int:
    """How many pivots are above the threshold before the first that is not."""
    return int(np.count_nonzero(np.minimum.accumulate(np.abs(R.diagonal())) > threshold))


def inverse_triangle(R: Floats, budget: Budget = UNLIMITED) -> Floats:
    """The inverse of an upper triangle."""
    inverse = np.eye(len(R), order="F")
    for start in range(0, len(R), PANEL):
        if start:
            budget.check()
        stop = start + PANEL
        panel = inverse[:stop, start:stop]
        panel[:] = lapack.dtrtrs(R[:stop, :stop], panel, overwrite_b=True)[0]
    return inverse


def cholesky(gram: Floats, budget: Budget) -> Floats | None:
    """R with R'R = gram, from its upper triangle; None unless it is positive definite."""
    R = np.zeros_like(gram)
    for start in range(0, len(R), PANEL):
        budget.check()
        rows = slice(start, start + PANEL)
        panel = gram[rows, start:] - R[:start, rows].T @ R[:start, start:]
        corner, failed = lapack.dpotrf(panel[:, :PANEL])
        if failed:
            return None
        R[rows, rows] = corner
        if len(corner) < panel.shape[1]:
            R[rows, start + PANEL :] = lapack.dtrtrs(corner, panel[:, PANEL:], trans=1)[0]
    return R


def gram_of_triangle(R: Floats, budget: Budget) -> Floats:
    """The upper triangle of R'R."""
    gram = np.zeros(R.shape)
    for start in range(0, len(R), PANEL):
        budget.check()
        stop = start + PANEL
        gram[start:stop, start:] = R[:stop, start:stop].T @ R[:stop, start:]
    return gram


def least_singular_value(R: Floats, scale: Floats) -> float:
    """Of R / scale, estimated from above by inverse iteration."""
    vector = np.random.default_rng(0).standard_normal(len(R))
    for _ in range(POWER_STEPS):
        vector /= np.linalg.norm(vector)
        vector = scale * blas.dtrsv(R, blas.dtrsv(R, scale * vector, trans=1))
    return float(np.linalg.norm(vector) ** -0.5)


def _qr_flops(matrix: Floats) -> float:
    return 2.0 * matrix.size * min(matrix.shape)
