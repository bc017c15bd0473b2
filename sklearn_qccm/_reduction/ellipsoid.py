"""(x - c)' Q (x - c) <= gamma as a Problem: with R'R = Q, the columns are R and the target R c."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, lapack

from .._common.budget import UNLIMITED
from .._common.capacity import check_size
from .._common.cells import has_text_or_dates, refuse_masked_cells
from .._core.pool import Candidate, Limit
from .._core.problem import Floats, Problem
from .._core.restrictions import Constraints
from .._core.rounding import EPSILON, HIGHEST_NORM, RANK_THRESHOLD, SLIVER, WIDEST_SLIVER
from .._inputs.coef_constraints import read_coef_constraints
from .._inputs.names import ColumnFinder
from .assemble import assemble
from .factorisations import lengths, triangular
from .full_fit import fit_all
from .restrict import scaled_constraints, with_allowed_fit, with_tilt
from .stacking import stack, sum_row

ASYMMETRY = 1e-6  # on the scale of correlations; only the symmetric part matters
INDEFINITENESS = 1e3  # times the rounding error of Q


class FactoredEllipsoid:
    def __init__(
        self, Q: Any, c: Any, positive: Any = False, bounds: Any = None, total: Any = None
    ) -> None:
        self.Q, self.c = _read(Q, c)
        self.constraints = read_coef_constraints(
            ColumnFinder(len(self.c), None), None, positive, bounds, total
        )
        self._columns = np.flatnonzero(self.Q.diagonal() > 0).astype(np.intc)
        correlation, self._scale = _correlation(self.Q, self._columns)
        centre = self.c[self._columns] * self._scale
        self._length = (float(lengths(centre[:, None])[0]) if len(centre) else 0.0) or 1.0
        if not math.isfinite(self._length):
            raise ValueError("Q and c are too large for float64 sums; rescale them.")
        self.sum_weight: float | None = None
        R, gram_error, self._noise = _lower_factor(correlation)
        system = np.c_[R, R @ (centre / self._length)]
        system = triangular(system) if self._noise else system
        if self.constraints is not None and self.constraints.total is not None:
            is_candidate = np.ones(len(self.c), dtype=bool)
            self.constraints.check_sum(is_candidate)
            self.constraints.check_scales(
                np.sqrt(self.Q.diagonal()), math.hypot(*centre), is_candidate
            )
            system = self._with_sum(system, self.constraints.total)
        self.problem = self._assemble(system, gram_error)

    def _with_sum(self, system: Floats, total: float) -> Floats:
        """Rescales. Entries that the loss ignores can now help, by taking up some of the sum."""
        columns = np.zeros((len(system), len(self.c)))
        columns[:, self._columns] = system[:, :-1] * self._scale
        target = system[:, -1:] * self._length
        row = sum_row(columns, target, total)
        stacked, self.sum_weight = stack(columns, target, row, UNLIMITED), row.weight
        self._columns, self._scale = np.arange(len(self.c), dtype=np.intc), lengths(stacked[:, :-1])
        self._length = math.hypot(self._length, abs(total) * self._scale.min())
        return stacked / np.r_[self._scale, self._length]

    def _assemble(self, system: Floats, gram_error: float) -> Problem:
        columns, centre = self._columns, self.c[self._columns] * self._scale / self._length
        noises = np.full(len(columns), max(self._noise, RANK_THRESHOLD))
        fit = fit_all(system, noises)
        problem = assemble(
            system,
            noises,
            fit,
            columns,
            columns,
            centre=centre,
            gram_error=gram_error,
            full=Candidate(tuple(np.flatnonzero(centre).tolist()), 0.0, 0.0, 0.0, len(fit.basis)),
            full_coefficients=centre,
            constraints=self._constraints(),
        )
        problem = with_allowed_fit(problem, UNLIMITED)
        # The checker lowers Q by another amount, and an ill-conditioned tilt would feel that.
        return with_tilt(problem, 0, UNLIMITED) if problem.dual_error < 10 * SLIVER else problem

    def _constraints(self) -> Constraints | None:
        if self.constraints is None:
            return None
        scale = np.ones(len(self.c))
        scale[self._columns] = self._scale
        return scaled_constraints(self.constraints, scale, self._length).of_columns(self._columns)

    def limit(self, gamma: float) -> Limit:
        ceiling = 2.0 * len(self._columns) + 1 if self.constraints is None else HIGHEST_NORM
        radius, noise = min(math.sqrt(gamma) / self._length, ceiling), self._noise
        widest = WIDEST_SLIVER if noise else 1e3 * SLIVER
        limit = Limit(
            math.hypot(radius, 2 * noise) + SLIVER, math.hypot(radius * (1 + 1e-7), widest)
        )
        if limit.rejects(self.problem.full):
            least = self.loss(self.point(self.problem.full_coefficients))
            raise ValueError(
                f"No x reaches gamma={gamma!r} within positive, coef_bounds and coef_sum: the "
                f"least loss that they allow is {least:.15g}."
            )
        return limit

    def point(self, fitted: Floats) -> Floats:
        """x in the caller's units."""
        x = np.zeros(len(self.c))
        x[self._columns] = fitted * self._length / self._scale
        # Where x is c up to rounding, make it c, so that gamma = 0 is met exactly if it can be.
        centre = self.c[self._columns] * self._scale / self._length
        is_near = np.abs(fitted - centre).max(initial=0) < SLIVER / 10
        if self.constraints is not None:
            # An entry that the loss hardly feels may still carry the sum.
            is_near &= np.abs(x - self.c).max() <= SLIVER * np.abs(x).max()
        if is_near:
            x[x != 0] = self.c[x != 0]
        return x if self.constraints is None else self.constraints.enforced(x)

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
