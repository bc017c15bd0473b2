"""What a fitted model keeps of its data, to say later what each feature is worth."""

from dataclasses import dataclass, replace

import numpy as np

from .._common.arrays import Floats, Ints, Mask
from .._common.budget import UNLIMITED
from .._common.tolerance import FitRange
from .._core.restrictions import Constraints
from .._core.rounding import RANK_THRESHOLD
from .._inputs.coef_constraints import CoefConstraints
from .assemble import assemble
from .columns import with_penalty_rows
from .factorisations import triangular
from .full_fit import fit_all
from .restrict import with_allowed_fit
from .stacking import Stacked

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
    constraints: Constraints | None = None

    def rss_rise_without(self, unit: int) -> float:
        """After a refit of the other selected columns. NaN if the system was not kept.

        It is infinite if they cannot meet the sum. The rules between features are ignored.
        """
        if self.system is None:
            return np.nan
        everything = np.ones(len(self.units), dtype=bool)
        return max(self._rss(self.units != unit) - self._rss(everything), 0.0)

    def of_units(self, units: Ints) -> "Selection":
        """The selection of some of these units."""
        mask = np.isin(self.units, units)
        system = None if self.system is None else triangular(self.system[:, np.r_[mask, True]])
        parts = {name: getattr(self, name)[mask] for name in ("penalties", "noise", "units")}
        constraints = self.constraints and self.constraints.of_columns(mask)
        return replace(self, system=system, constraints=constraints, **parts)

    def _rss(self, mask: Mask) -> float:
        assert self.system is not None
        system = self.system[:, np.r_[mask, True]]
        if self.penalties.any():
            system = with_penalty_rows(system, self.penalties[mask])
        system, noise = triangular(system), self.noise[mask]
        fit = fit_all(system, noise)
        if self.constraints is None:
            return fit.floor * self.target_scale**2
        places = np.arange(len(noise), dtype=np.intc)
        constraints = self.constraints.of_columns(mask)
        problem = assemble(system, noise, fit, places, places, constraints=constraints)
        best = with_allowed_fit(problem, UNLIMITED).full
        return (best.norm * self.target_scale) ** 2


def select(
    stacked: Stacked, given: CoefConstraints, support: Mask, fit_range: FitRange
) -> Selection:
    scaled, unit_of = stacked.scaled, stacked.structure.unit_of
    columns = np.flatnonzero(support & scaled.varies).astype(np.intc)
    system = None
    if len(columns) <= MOST_KEPT_COLUMNS:
        system = triangular(scaled.matrix[:, [*columns, -1]])
    penalties, noise = scaled.root_penalties[columns], np.full(len(columns), RANK_THRESHOLD)
    units, n_rows = unit_of[columns], scaled.factor.n_rows
    constraints = stacked.constraints(given, columns)
    return Selection(
        system, penalties, noise, units, scaled.target_scale, fit_range, n_rows, constraints
    )
