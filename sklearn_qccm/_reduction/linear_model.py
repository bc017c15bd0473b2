"""From the search's coefficients back to a model in the caller's units."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq

from .._common.arrays import Floats, Ints
from .._core.rounding import RANK_THRESHOLD
from .scaling import ScaledSystem


@dataclass(frozen=True)
class LinearModel:
    """A fit, held as its value at a point in the middle of the data.

    With a large offset, X @ coef and the intercept are huge and cancel, which loses the digits
    that matter. Predicting from the centre does not.
    """

    coef: Floats
    centre: Floats  # zero in the columns that the model does not use
    value: float

    @property
    def intercept(self) -> float:
        return float(self.value - self.coef @ self.centre)

    def predict(self, block: Floats) -> Floats:
        used = np.flatnonzero(self.coef)
        return (block[:, used] - self.centre[used]) @ self.coef[used] + self.value


def in_caller_units(scaled: ScaledSystem, x: Floats) -> LinearModel:
    origin, remainder = scaled.factor.origin, scaled.factor.remainder
    with np.errstate(over="ignore", invalid="ignore"):
        coef = x * scaled.target_scale / scaled.scale
        value = float(origin[-1] + (remainder[-1] - coef @ remainder[:-1]))
        model = LinearModel(coef, np.where(coef != 0, origin[:-1], 0.0), value)
        if not math.isfinite(model.intercept):
            raise ValueError("The coefficients are too large for float64. Rescale X or y.")
    return model


def shortest_equal_fit(scaled: ScaledSystem, x: Floats, columns: Ints) -> Floats:
    """Where the chosen columns are dependent, share the coefficients out among them."""
    if scaled.alpha or x[columns].all():
        return x
    A, shared = scaled.matrix[:, columns], x.copy()
    shared[columns] = lstsq(A, A @ x[columns], cond=RANK_THRESHOLD / 10, lapack_driver="gelsy")[0]
    return shared
