"""A ridge regression whose columns are too many to factorise: its matrix, and its fits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .system import BACKWARD_ERROR, Floats, Indices, System

FEWEST_COLUMNS = 512
MOST_DENSITY = 0.25  # of a sparse X that stays sparse
MOST_SHIFTED = 0.5  # the share of the weight that a column's values may have, to be left sparse
MOST_ROUNDS, BISECTIONS, STEPS_PER_ROW = 200, 50, 4
ROUGH = 1e-4  # the share of the gap that a round leaves, while bounds may still change its aim


@dataclass(frozen=True)
class ShiftedColumns:
    """A sparse matrix less `along` times `shifts`. It multiplies and is indexed like an array."""

    stored: sparse.csc_array
    shifts: Floats
    along: Floats
    __array_ufunc__ = None  # so that `vector @ self` comes here

    def __getitem__(self, index: tuple[slice, Any]) -> Floats:
        columns = np.asarray(index[1])
        dense: Floats = self.stored[:, columns].toarray()
        return dense - np.outer(self.along, self.shifts[columns])

    def __matmul__(self, x: Floats) -> Floats:
        return np.asarray(self.stored @ x - self.along * (self.shifts @ x))

    def __rmatmul__(self, u: Floats) -> Floats:
        return np.asarray(u @ self.stored - np.multiply.outer(u @ self.along, self.shifts))

    def lengths(self) -> Floats:
        stored, ends = self.stored, self.stored.indptr
        whole = np.hypot.reduceat(np.abs(np.r_[stored.data, 0]), ends[:-1]) * (ends[1:] > ends[:-1])
        return np.asarray(
            np.sqrt(whole - np.abs(self.shifts)) * np.sqrt(whole + np.abs(self.shifts))
        )

    def without_last(self) -> "ShiftedColumns":
        return ShiftedColumns(self.stored[:, :-1], self.shifts[:-1], self.along)

    def __imul__(self, factors: Floats) -> "ShiftedColumns":
        self.stored.data *= np.repeat(factors, np.diff(self.stored.indptr))
        return ShiftedColumns(self.stored, self.shifts * factors, self.along)


def shifted_columns(X: Any, weights: Floats, has_intercept: bool) -> tuple[ShiftedColumns, Floats]:
    """The weighted, centred columns of a sparse X, and their means."""
    stored = sparse.csc_array(X if weights.all() else X[weights > 0], dtype=np.float64, copy=True)
    stored.sum_duplicates()
    weights = weights[weights > 0]
    shares, roots = weights / weights.sum(), np.sqrt(weights)
    means = shares @ stored * has_intercept
    is_full = (shares @ (stored != 0) > MOST_SHIFTED) & has_intercept
    if is_full.any():
        full = stored[:, is_full].toarray() - means[is_full]
        both = sparse.hstack([stored[:, ~is_full], sparse.csc_array(full - shares @ full)], "csc")
        places = np.empty(len(means), dtype=np.intp)
        places[np.r_[np.flatnonzero(~is_full), np.flatnonzero(is_full)]] = range(len(means))
        stored = sparse.csc_array(both)[:, places]
    stored.data *= roots[stored.indices]
    length = math.sqrt(weights.sum())
    return ShiftedColumns(stored, means * ~is_full * length, roots / length), means


def ridge_norms(system: System, columns: Indices) -> tuple[float, float, Floats]:
    """A norm that these columns reach, one that they cannot pass, and the first one's x.

    Any u gives both: x = clip(A'u / ridge) is allowed, and no loss is more than |y - A x - u|^2
    below its own.
    """
    assert system.ridge is not None
    A, y, ridge, constraints = system.A, system.y, system.ridge, system.constraints
    inverse = np.zeros(len(ridge))
    inverse[columns] = 1 / ridge[columns]
    low, high = (-np.inf, np.inf) if constraints is None else (constraints.low, constraints.high)

    u, best = np.zeros(len(y)), (math.inf, 0.0, np.zeros(len(ridge)))
    for _ in range(MOST_ROUNDS):
        system.pause()
        wanted = u @ A * inverse if u.any() else np.zeros(len(ridge))
        x = np.clip(wanted, low, high)
        rest = y - A @ x if u.any() else y
        gap = (rest - u) @ (rest - u) + BACKWARD_ERROR**2 * (u @ u) * inverse.max()
        least = rest @ rest + ridge @ x**2 - gap
        has_stalled = constraints is None and best[2].any() and not gap < best[0] / 2
        best = (gap, least, x) if gap < best[0] else best
        if has_stalled or not gap > BACKWARD_ERROR * math.sqrt(max(least, 0)):
            break
        enough = 0.0 if constraints is None else ROUGH * gap
        step = _solve(A, inverse * (x == wanted), rest - u, least, enough, system.pause)
        if constraints is not None:
            pulls, lengths = step @ A, [0.0, float(step @ (rest - u) / (step @ step))]
            for _ in range(BISECTIONS):  # For the length at which the lower bound is highest.
                middle = sum(lengths) / 2
                moved = np.clip(wanted + middle * pulls * inverse, low, high) - x
                lengths[bool(step @ (rest - u - middle * step) < pulls @ moved)] = middle
            step *= lengths[1]
        u = u + step
    return math.sqrt(best[0] + best[1]), math.sqrt(max(best[1], 0)), best[2]


def _solve(
    A: Floats,
    weights: Floats,
    rest: Floats,
    least: float,
    enough: float,
    pause: Callable[[], None],
) -> Floats:
    """Conjugate gradients on I + A weights A', until the rest is nothing beside the lower bound."""
    found, direction, square = np.zeros(len(rest)), rest, float(rest @ rest)
    for _ in range(STEPS_PER_ROW * len(rest) + 20):
        if not square > max(enough, BACKWARD_ERROR / 2 * math.sqrt(max(least, 0))):
            break
        pause()
        image = direction + A @ (direction @ A * weights)
        length, before = square / float(direction @ image), square
        found, rest = found + length * direction, rest - length * image
        square, least = float(rest @ rest), least + length * before
        direction = rest + square / before * direction
    return found
