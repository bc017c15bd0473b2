"""What a fitted model keeps of its data, to say later what each feature is worth."""

from dataclasses import dataclass

import numpy as np

from .._common.tolerance import FitRange
from .._core.problem import Floats, Ints
from .full_fit import fit_all, triangular


@dataclass(frozen=True)
class Selection:
    system: Floats | None  # the scaled [selected columns, target]; None if too large to keep
    penalties: Floats  # by column: the root of its scaled ridge penalty
    noise: Floats
    units: Ints  # by column
    target_scale: float
    range: FitRange

    def rss_rise_without(self, unit: int) -> float:
        """After a refit of the other selected columns. NaN if the system was not kept."""
        if self.system is None:
            return np.nan
        everything = np.ones(len(self.units), dtype=bool)
        return max(self._rss(self.units != unit) - self._rss(everything), 0.0)

    def _rss(self, mask: np.ndarray) -> float:
        assert self.system is not None
        system = self.system[:, np.r_[mask, True]]
        if self.penalties.any():
            penalties = np.c_[np.diag(self.penalties[mask]), np.zeros(mask.sum())]
            system = np.vstack([system, penalties])
        return fit_all(triangular(system), self.noise[mask]).floor * self.target_scale**2
