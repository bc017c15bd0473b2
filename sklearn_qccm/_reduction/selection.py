"""What a fitted model keeps of its data, to say later what each feature is worth."""

from dataclasses import dataclass, replace

import numpy as np

from .._common.arrays import Floats, Ints, Mask
from .._common.tolerance import FitRange
from .._core.rounding import RANK_THRESHOLD
from .build import with_penalty_rows
from .factorisations import triangular
from .full_fit import fit_all
from .scaling import ScaledSystem

MOST_KEPT_COLUMNS = 500  # a fitted model holds their square


@dataclass(frozen=True)
class Selection:
    system: Floats | None  # the scaled [selected columns, target]; None if too large to keep
    penalties: Floats  # by column: the root of its scaled ridge penalty
    noise: Floats
    units: Ints  # by column
    target_scale: float
    range: FitRange
    n_rows: int | None = None  # those with weight; None in a pickle of version 0.1.0

    def rss_rise_without(self, unit: int) -> float:
        """After a refit of the other selected columns. NaN if the system was not kept."""
        if self.system is None:
            return np.nan
        everything = np.ones(len(self.units), dtype=bool)
        return max(self._rss(self.units != unit) - self._rss(everything), 0.0)

    def of_units(self, units: Ints) -> "Selection":
        """The selection of some of these units."""
        mask = np.isin(self.units, units)
        system = None if self.system is None else triangular(self.system[:, np.r_[mask, True]])
        parts = {name: getattr(self, name)[mask] for name in ("penalties", "noise", "units")}
        return replace(self, system=system, **parts)

    def _rss(self, mask: Mask) -> float:
        assert self.system is not None
        system = self.system[:, np.r_[mask, True]]
        if self.penalties.any():
            system = with_penalty_rows(system, self.penalties[mask])
        return fit_all(triangular(system), self.noise[mask]).floor * self.target_scale**2


def select(scaled: ScaledSystem, support: Mask, unit_of: Ints, fit_range: FitRange) -> Selection:
    columns = np.flatnonzero(support & scaled.varies)
    system = None
    if len(columns) <= MOST_KEPT_COLUMNS:
        system = triangular(scaled.matrix[:, [*columns, -1]])
    penalties, noise = scaled.root_penalties[columns], np.full(len(columns), RANK_THRESHOLD)
    units, n_rows = unit_of[columns], scaled.factor.n_rows
    return Selection(system, penalties, noise, units, scaled.target_scale, fit_range, n_rows)
