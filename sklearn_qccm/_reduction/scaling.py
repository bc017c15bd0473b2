"""Scales the factor's columns and target to length 1, which the rounding model assumes."""

import math

import numpy as np

from .._common.arrays import Floats
from .._common.budget import UNLIMITED, Budget
from .._core.rounding import STORAGE_ERROR
from .factor import Factor

TARGET_RANGE = 1e140  # beyond this, sums of squares leave float64
LEAST_ROOT_PENALTY = 1e-150  # its square does not underflow


class ScaledSystem:
    """[A y] and the scales that lead back to the caller's units. Constant columns are zero."""

    def __init__(self, factor: Factor, alpha: float, budget: Budget = UNLIMITED) -> None:
        self.factor, self.alpha = factor, alpha
        centred = factor.lengths()
        stored = np.hypot(centred, math.sqrt(factor.total_weight) * factor.origin)
        varies = centred > STORAGE_ERROR * stored
        scale = np.where(varies, centred, 1.0)
        scale[:-1] = np.hypot(scale[:-1], math.sqrt(alpha))
        if not 1 / TARGET_RANGE < scale[-1] < TARGET_RANGE:
            raise ValueError(
                f"y varies on a scale of {scale[-1]:.1e}, where its squares do not fit in "
                "float64. Rescale y."
            )
        self.matrix: Floats = factor.scaled(varies, scale, budget)
        self.varies, self.target_varies = varies[:-1], bool(varies[-1])
        self.scale, self.target_scale = scale[:-1], float(scale[-1])
        # Lengths before centring. Rounding is relative to these, so a large offset magnifies it.
        uncentred = stored * varies / scale
        self.uncentred, self.target_uncentred = uncentred[:-1], float(uncentred[-1])

    @property
    def root_penalties(self) -> Floats:
        """By column: the root of its ridge penalty on this scale."""
        if not self.alpha:
            return np.zeros_like(self.scale)
        return np.maximum(math.sqrt(self.alpha) / self.scale, LEAST_ROOT_PENALTY)
