"""The scaled columns and target that the checker works on, and an ellipsoid in that form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .claim import Claim, Mismatched, Refuted

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# The rounding model; docs/certificate-format.md states it.
EPSILON = float(np.finfo(np.float64).eps)
BACKWARD_ERROR = 16 * EPSILON
RANK_THRESHOLD = 1e-12
STORAGE_ERROR = 4 * EPSILON
SINGULAR_MARGIN = 2e-8


class Constraints(NamedTuple):
    """On the scale of the system. Column j belongs to the sum j modulo their number."""

    low: Floats  # by column
    high: Floats
    weights: Floats  # by column, in its sum
    totals: Floats

    @property
    def is_constrained(self) -> NDArray[np.bool_]:
        return np.isfinite(self.low) | np.isfinite(self.high) | (len(self.totals) > 0)


@dataclass(frozen=True)
class System:
    """The loss of x is scale^2 (|y - A x|^2 + sum of ridge x^2)."""

    A: Floats  # or ShiftedColumns, with a ridge
    y: Floats
    ridge: Floats | None
    noise: Floats  # by column: this close to the span of others, it counts as spanned
    usable: NDArray[np.bool_]  # False for columns that are constant
    scale: float
    column_scale: Floats  # x is the caller's coefficient times this, over `scale`
    tss: float = 0.0
    constraints: Constraints | None = None
    total_weight: float = 1.0
    target_noise: float = 0.0  # in y as stored
    n_copies: int = 1  # A is the Kronecker product of a matrix and an identity of this size
    is_independent: bool = False  # every set of the columns in use is far from dependent
    gram_rounding: float = 0.0  # by which a given Q was lowered
    factor_noise: float = 0.0  # in a residual norm, from factorising a singular Q
    pause: Callable[[], None] = lambda: None  # is called in long fits, and may raise

    # Where the claim's dependencies have been made exact:
    given: "System | None" = None  # the data before that
    move_lengths: Floats | None = None  # by column
    move_effect: float = 0.0  # how far the moves can turn the span of a subset
    error_growth: float = 1.0  # a moved column has the rounding errors of all its parts

    @property
    def least_noise(self) -> float:
        """What the arithmetic alone leaves in a column."""
        return max(RANK_THRESHOLD, self.factor_noise)

    def of_columns(self, columns: Indices) -> "System":
        """For one with a ridge, and with bounds but no sums."""
        assert self.ridge is not None
        assert self.constraints is not None
        parts = {name: getattr(self, name)[columns] for name in ("ridge", "noise", "usable")}
        low, high, weights, totals = self.constraints
        constraints = Constraints(low[columns], high[columns], weights[columns], totals)
        return replace(self, A=self.A[:, columns], constraints=constraints, **parts)

    @cached_property
    def table(self) -> Floats:
        """Each column and then the target, with any penalty as further entries."""
        table = np.c_[self.A[:, np.arange(len(self.usable))] * self.usable, self.y]
        if self.ridge is not None:
            penalties = np.c_[np.diag(np.sqrt(self.ridge)), np.zeros(len(self.ridge))]
            table = np.linalg.qr(np.vstack([table, penalties]), mode="r")
        return table.T


def from_ellipsoid(claim: Claim, Q: Any, c: Any) -> System:
    """Columns R and target R c, where R'R is Q less its rounding error: losses err low."""
    Q, c, n = numbers(Q, "Q"), numbers(c, "c"), claim.n_features
    if Q.shape != (n, n) or c.shape != (n,):
        raise Mismatched(f"Q and c have shapes {Q.shape} and {c.shape}, but the claim is for {n}.")
    usable = Q.diagonal() > 0
    root = np.sqrt(np.where(usable, Q.diagonal(), 1.0))
    Q = Q / np.outer(root, root)
    Q, centre = (Q + Q.T) / 2, c * root * usable
    if not (np.isfinite(Q).all() and np.isfinite(centre).all()) or Q[~usable].any():
        raise Refuted("Q is not positive semidefinite.")
    length = float(np.hypot.reduce(np.abs(centre))) or 1.0
    rounding = 4 * EPSILON * (np.abs(Q).sum(axis=0).max() + 2)
    try:
        R, noise = np.linalg.cholesky(Q + np.diag(1.0 * ~usable - rounding)).T, 0.0
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(Q)
        if values[0] < -4e3 * rounding:
            raise Refuted("Q is not positive semidefinite.") from None
        rounding = max(rounding, -values[0])
        spanning = values > 4 * rounding
        roots = np.sqrt(values[spanning] - rounding)
        R, noise = roots[:, None] * vectors[:, spanning].T, float(rounding / roots[0])
    noises = np.full(n, max(noise, RANK_THRESHOLD))
    y = R @ centre / length
    return System(
        R * usable,
        y,
        None,
        noises,
        usable,
        length,
        root,
        gram_rounding=rounding,
        factor_noise=noise,
    )


def as_array(values: Any, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise Mismatched(f"{name} has masked (missing) values.")
    try:
        if type(values).__module__.startswith("polars") and hasattr(values, "schema"):
            # Left to itself, polars may choose Float32 as the type that all columns share.
            values = values.cast({n: float for n, t in values.schema.items() if t.is_numeric()})
        return np.asarray(values.toarray() if sparse.issparse(values) else values)
    except (TypeError, ValueError):
        raise Mismatched(f"{name} is not an array of numbers.") from None


def numbers(values: Any, name: str) -> Floats:
    array = as_array(values, name)
    try:
        if array.dtype.kind in "biufO":
            array = array.astype(np.float64, copy=False)
            if np.isfinite(array).all():
                return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise Mismatched(f"{name} holds values that are not finite numbers.")
