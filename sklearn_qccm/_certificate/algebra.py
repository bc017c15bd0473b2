"""Lower bounds on residual norms, each from a fresh factorisation and less its rounding margin."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

from .compiled.constrained import ConstrainedFit
from .many_columns import FEWEST_COLUMNS, ridge_norms
from .system import BACKWARD_ERROR, EPSILON, Floats, Indices, System

# (norm - error)^2 >= norm^2 / (1 + SHARE) - error^2 / SHARE turns an error in the columns into a
# deflation of the Gram matrix.
SHARE = 4e-10
ERROR_FACTOR = 8  # the solver's error bars, both ways, in units of the checker's
# Another order of pivots can move a column's distance from the span of others by about this factor.
THRESHOLD_SPREAD = 4
PIVOT_TIE = 1e-9  # lengths within this share are equal but for rounding
MOST_RIDGE_FLOPS = 1e11


class Span:
    """A pivoted QR of some columns, in units of their noise: a pivot below 1 ends the rank."""

    def __init__(self, system: System, columns: Indices) -> None:
        self.system, self.count = system, len(columns)
        block = system.A[:, columns]
        if system.ridge is not None:
            block = np.vstack([block, np.diag(np.sqrt(system.ridge[columns]))])
        self.height, self.rank, self.order = len(block), 0, np.arange(0)
        self._packed = np.zeros((0, 0))
        block, room = block / system.noise[columns], 34 * (self.count + 1)
        if self.count and system.is_independent:  # Then pivoting would only cost time.
            self._packed, self._reflectors, _, _ = lapack.dgeqrf(block, room)
            self.order, self.rank = np.arange(self.count), self.count
        elif self.count:
            # The first pivot can decide the rank, so rounding must not choose it. Doubling does.
            lengths = np.linalg.norm(block, axis=0)
            longest = np.flatnonzero(~(lengths < (1 - PIVOT_TIE) * lengths.max()))
            block[:, longest[columns[longest].argmin()]] *= 2
            self._packed, order, self._reflectors, _, _ = lapack.dgeqp3(block, room)
            self._packed[0, 0] /= 2
            self.order, pivots = order - 1, np.abs(self._packed.diagonal())
            self.rank = int(np.count_nonzero(np.minimum.accumulate(pivots) > 1))
        self.noise, self.nullity = system.noise[columns[self.order]], self.count - self.rank

    def rotate(self, vectors: Floats) -> Floats:
        """The first `rank` rows of the result lie in the span, and the others outside it."""
        rotated = np.zeros((self.height, vectors.shape[1]), order="F")
        rotated[: len(vectors)] = vectors
        if not self.rank:
            return rotated
        basis, reflectors = self._packed[:, : self.rank], self._reflectors[: self.rank]
        return lapack.dormqr("L", "T", basis, reflectors, rotated, 32 * vectors.shape[1])[0]

    def solve(self, rotated: Floats) -> Floats:
        """Least-squares coefficients on the basis, in units of the noise."""
        if not self.rank:
            return rotated[:0]
        return lapack.dtrtrs(self._packed[: self.rank, : self.rank], rotated[: self.rank])[0]

    def neglected(self) -> Floats:
        """How far each dependent column really is from the span, in units of its noise."""
        if not self.nullity:
            return np.zeros(0)
        return np.linalg.norm(np.triu(self._packed[self.rank :, self.rank :]), axis=0)

    def duals(self) -> Floats:
        """Row j is orthogonal to every pivoted column but j. Each null direction gets a
        coordinate of its own, in which its column is as long as its noise."""
        triangle = np.eye(self.count)
        triangle[: self.rank] = self._packed[: self.rank]
        return lapack.dtrtrs(triangle, np.eye(self.count), trans=1)[0].T / self.noise[:, None]


class Fit(NamedTuple):
    norm: float
    error: float
    basis_error: float = 0.0  # how much another basis, or a longer descent, could change the norm


def fit(system: System, columns: Indices) -> Fit:
    if (found := _by_passes(replace(system, constraints=None), columns)) is not None:
        return found
    if system.ridge is not None and len(columns) > 2 * len(system.y) + 128:
        z, residual = wide_ridge(system, columns, np.ones(len(columns)))
        length = float(np.linalg.norm(z / np.sqrt(system.ridge[columns])))
        return Fit(math.sqrt(z @ z + residual @ residual), BACKWARD_ERROR * (1 + length))
    span = Span(system, columns)
    z = span.rotate(system.y[:, None])
    length = float(np.linalg.norm(span.solve(z)[:, 0] / span.noise[: span.rank]))
    neglected = float(np.linalg.norm(span.neglected() * span.noise[span.rank :]))
    norm = float(np.linalg.norm(z[span.rank :]))
    return Fit(norm, BACKWARD_ERROR * (1 + length), neglected * length)


def best_fit(system: System, columns: Indices) -> Fit:
    """As `fit`, within the system's constraints. The norm is infinite if the sum cannot be met."""
    if system.constraints is None or not (len(columns) or len(system.constraints.totals)):
        return fit(system, columns)
    if system.ridge is not None and len(system.ridge) >= FEWEST_COLUMNS:
        if (by_passes := _by_passes(system, columns)) is not None:
            return by_passes
        if not len(system.constraints.totals):
            system, columns = system.of_columns(columns), np.arange(len(columns))
    assert system.constraints is not None
    found = ConstrainedFit(system.table, system.constraints, system.noise, system.least_noise)
    norm, error, least = found.of(columns.tolist())
    return Fit(norm, error, 0.0 if least == math.inf else max(norm - error - least, 0.0))


def _by_passes(system: System, columns: Indices) -> Fit | None:
    """None if a factorisation is quick, or is needed and within reach."""
    rows, count, constraints = len(system.y), len(columns), system.constraints
    if system.ridge is None or count < FEWEST_COLUMNS or (constraints and len(constraints.totals)):
        return None
    norm, least, x = ridge_norms(system, columns)
    error = BACKWARD_ERROR * (1 + float(np.linalg.norm(x)))
    flops = (rows + count) * (count if constraints else min(rows, count)) ** 2
    is_better_done_so = not norm - least <= error and flops <= MOST_RIDGE_FLOPS
    return None if is_better_done_so else Fit(norm, error, norm - least)


def wide_ridge(system: System, columns: Indices, usage: Floats) -> tuple[Floats, Floats]:
    """The shortest (z, u) with B z + u = y, for B = A sqrt(usage / ridge): u = inv(I + B B') y."""
    assert system.ridge is not None
    scaled = system.A[:, columns] * np.sqrt(usage / system.ridge[columns])
    stack = np.vstack([scaled.T, np.eye(len(system.y))])
    by_size = np.argsort(-np.abs(stack).max(axis=1))  # keeps the small rows accurate
    Q, R, order = qr(stack[by_size], mode="economic", pivoting=True)
    shortest = (Q @ solve_triangular(R, system.y[order], trans="T"))[np.argsort(by_size)]
    return shortest[: len(columns)], shortest[len(columns) :]


def drop_norms(span: Span, units: Indices) -> tuple[Floats, Floats, Floats]:
    """Norms, their errors, and a guess at the most that a QR of their own could make of them.

    They are without each unit 0, 1, ..., and last with all the columns. The guess is well above a
    norm where the drop leaves the other columns close to the rank threshold.
    """
    system = span.system
    rotated, rank = span.rotate(system.y[:, None])[:, 0], span.rank
    z = np.zeros(span.count)
    z[:rank] = rotated[:rank]
    inverse, units = span.duals(), units[span.order]
    widths = np.bincount(units)
    fitted = np.tile(z, (len(widths) + 1, 1))

    # Gram-Schmidt within all units at once, one column of each at a time.
    duals, owners = inverse, units
    while len(owners):
        leader = np.empty(len(widths), dtype=np.intp)
        leader[owners] = np.arange(len(owners))  # any one column of each unit
        is_lead = leader[owners] == np.arange(len(owners))
        lead = duals / np.sqrt(_row_products(duals, duals))[:, None]
        at, along = owners[is_lead], lead[is_lead]
        fitted[at] -= along * _row_products(along, fitted[at])[:, None]
        duals, owners = duals[~is_lead], owners[~is_lead]
        along = lead[leader[owners]]
        duals -= along * _row_products(along, duals)[:, None]

    moved, x = fitted - z, fitted @ inverse.T
    in_null = _row_products(moved[:, rank:], moved[:, rank:])
    loss = rotated[rank:] @ rotated[rank:] + _row_products(moved, moved) - 2 * in_null
    error = BACKWARD_ERROR * (1 + np.sqrt(_row_products(x, x)))
    if widths.max() > 1:  # A group's dual vectors each have a rounding error of their own.
        squares = np.bincount(units, _row_products(inverse[:, :rank], inverse[:, :rank]))
        error[:-1] *= 1 + np.sqrt(squares) * (widths > 1)
    if span.nullity:
        spread = np.sqrt(in_null) + system.least_noise * np.sqrt(_row_products(x, x))
        error += np.linalg.norm(span.neglected()) * spread
    norms = np.sqrt(np.maximum(loss, 0))
    return norms, error, norms + error + THRESHOLD_SPREAD**2 * np.sqrt(in_null)


class Remainder:
    """The free columns and the target, with the kept columns projected out.

    With Q = B'B, but `diagonal` on its diagonal, and b = B'target, the loss of any subset is at
    least residual - b' inv(Q) b on that subset, wherever that Q is positive definite.
    """

    def __init__(self, system: System, kept: Indices, free: Indices, most_together: int) -> None:
        span = Span(system, kept)
        rotated = span.rotate(np.column_stack([system.A[:, free], system.y]))
        x = span.solve(rotated) / span.noise[: span.rank, None]
        outside = rotated[span.rank :]
        squares = _row_products(outside.T, outside.T)
        if system.ridge is not None:
            squares[:-1] += system.ridge[free]
        squares *= 1 - EPSILON * (most_together + len(outside) + 8)
        squares -= 2 * BACKWARD_ERROR**2 * (1 + _row_products(x.T, x.T)) / SHARE
        self.B, self.b = outside[:, :-1], outside[:, -1] @ outside[:, :-1]
        self.diagonal, self.residual = squares[:-1], float(squares[-1])

    def bound(self, places: Indices, d: Floats | float = 0.0, t: Floats | float = 0.0) -> float:
        """The least of the loss less sum(d x^2 - 2 t x), over x on these places."""
        if not len(places):
            return self.residual
        Q = self.B[:, places].T @ self.B[:, places]
        np.fill_diagonal(Q, self.diagonal[places] - d)
        factor, failed = lapack.dpotrf(Q)
        if failed:
            return -math.inf
        half = lapack.dtrtrs(factor, self.b[places] - t, trans=1)[0]
        return self.residual - float(half @ half) * (1 + EPSILON * len(places))


def _row_products(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)
