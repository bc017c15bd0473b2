"""(x - c)' Q (x - c) <= gamma as a Problem: with R'R = Q, the columns are R and the target R c."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, lapack

from .._common.capacity import check_size
from .._common.cells import has_text_or_dates, refuse_masked_cells
from .._common.parameters import check_number
from .._core.pool import Candidate, Limit
from .._core.problem import Floats
from .._core.rounding import EPSILON, RANK_THRESHOLD, SLIVER, WIDEST_SLIVER
from .assemble import assemble
from .factorisations import lengths, triangular
from .full_fit import fit_all

ASYMMETRY = 1e-6  # on the scale of correlations; only the symmetric part matters
INDEFINITENESS = 1e3  # times the rounding error of Q


class FactoredEllipsoid:
    def __init__(self, Q: Any, c: Any, gamma: float) -> None:
        self.Q, self.c = _read(Q, c)
        check_number("gamma", gamma, least=0)
        self.gamma = float(gamma)
        self._columns = columns = np.flatnonzero(self.Q.diagonal() > 0).astype(np.intc)
        correlation, self._scale = _correlation(self.Q, columns)
        centre = self.c[columns] * self._scale
        self._length = (float(lengths(centre[:, None])[0]) if len(columns) else 0.0) or 1.0
        if not math.isfinite(self._length):
            raise ValueError("Q and c are too large for float64 sums; rescale them.")
        centre /= self._length

        R, gram_error, noise = _lower_factor(correlation)
        system = np.c_[R, R @ centre]
        if noise:
            system = triangular(system)
        noises = np.full(len(columns), max(noise, RANK_THRESHOLD))
        fit = fit_all(system, noises)
        self.problem = assemble(
            system,
            noises,
            fit,
            columns,
            columns,
            centre=centre,
            gram_error=gram_error,
            full=Candidate(tuple(np.flatnonzero(centre).tolist()), 0.0, 0.0, 0.0, len(fit.basis)),
            full_coefficients=centre,
        )
        radius = min(math.sqrt(self.gamma) / self._length, 2.0 * len(columns) + 1)
        widest = WIDEST_SLIVER if noise else 1e3 * SLIVER
        self.limit = Limit(
            math.hypot(radius, 2 * noise) + SLIVER, math.hypot(radius * (1 + 1e-7), widest)
        )

    def point(self, fitted: Floats) -> Floats:
        """x in the caller's units."""
        x = np.zeros(len(self.c))
        x[self._columns] = fitted * self._length / self._scale
        # Where x is c up to rounding, make it c, so that gamma = 0 is met exactly if it can be.
        if np.abs(fitted - self.problem.full_coefficients).max(initial=0) < SLIVER / 10:
            x[x != 0] = self.c[x != 0]
        return x

    def loss_at(self, norm: float) -> float:
        return float(norm * self._length) ** 2

    def loss(self, x: Floats) -> float:
        return max(float((x - self.c) @ self.Q @ (x - self.c)), 0.0)


def _read(Q: Any, c: Any) -> tuple[Floats, Floats]:
    shape = np.shape(Q)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise ValueError(f"Q must be a square matrix that is not empty; got shape {shape}.")
    check_size(*shape)
    Q, c = _read_real(Q.toarray() if sparse.issparse(Q) else Q, "Q"), _read_real(c, "c")
    if c.shape != shape[:1]:
        raise ValueError(f"c must be a vector of length {shape[0]}, to match Q; got {c.shape}.")
    return Q, c


def _read_real(values: Any, name: str) -> Floats:
    refuse_masked_cells(values, name)
    array = np.asarray(values)
    try:
        if array.dtype.kind not in "biufO" or has_text_or_dates(array):
            raise TypeError(array.dtype)
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers.") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but contains NaN or infinity.")
    return array


def _correlation(Q: Floats, columns: Any) -> tuple[Floats, Floats]:
    """Q on the given columns, scaled to a unit diagonal; and the scale."""
    root = np.sqrt(np.abs(Q.diagonal()))
    products = np.outer(root, root)
    if (np.abs(Q - Q.T) > ASYMMETRY * np.maximum(products, np.abs(Q))).any():
        raise ValueError("Q must be symmetric, but differs from its transpose beyond rounding.")
    if Q.diagonal().min() < 0 or (np.abs(Q) > 2 * products).any():
        raise ValueError("Q must be positive semidefinite, but has a negative eigenvalue.")
    if len(columns) < len(Q):
        Q, products = Q[np.ix_(columns, columns)], products[np.ix_(columns, columns)]
    correlation = Q / products
    return (correlation + correlation.T) / 2, root[columns]


def _lower_factor(Q: Floats) -> tuple[Floats, float, float]:
    """R with Q - error I <= R'R <= Q; the error; and, if Q is singular, the noise in R."""
    n = len(Q)
    if n == 0:
        return np.zeros((1, 0)), 0.0, 0.0
    size = float(np.abs(Q).sum(axis=0).max())
    rounding = 8 * EPSILON * (size + 2)
    R, failed = lapack.dpotrf(Q - rounding * np.eye(n))
    if not failed:
        return R, 2 * rounding, 0.0
    values, vectors = eigh(Q, check_finite=False, driver="evd")
    if values[0] < -INDEFINITENESS * rounding:
        raise ValueError(
            "Q must be positive semidefinite, but scaled to a unit diagonal it has the negative "
            f"eigenvalue {values[0]:.3g}."
        )
    rounding = max(rounding, -2 * values[0])
    spanning = values > 2 * rounding
    roots = np.sqrt(values[spanning] - rounding)
    # An error in Q turns its null space by that error over the smallest eigenvalue left.
    return roots[:, None] * vectors[:, spanning].T, 3 * rounding, rounding / 2 / roots[0]
