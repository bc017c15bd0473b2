"""The rank that a criterion charges: that of a subset's columns, whatever the other options."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from .._common.arrays import Floats, Ints
from .rounding import PIVOT_TIE


@dataclass(frozen=True, eq=False)
class Ranks:
    """The search sees the rank of its own columns, for one target. With a sum they have one more
    row, which can make that rank higher than the one that is charged, by `excess`."""

    widths: Ints  # by unit: the most that it adds
    # By unit: 1 if no best subset needs it while the others span it, and else 0; plus `hidden`.
    least: Ints
    hidden: Ints  # by unit: what an absorbed category adds to any subset, beyond its stand-ins
    add_up: bool  # every subset has the sum of its widths
    clear: float  # a column this far from a span surely adds to its rank
    n_targets: int = 1
    excess: int = 0

    # For problems whose fits do not show the rank. By unit: its columns, in units of their noise.
    columns: tuple[Floats, ...] | None = None

    def of(self, units: Collection[int], fitted: int) -> int:
        """`fitted` is the rank that the subset's fit has found."""
        if self.add_up and not self.excess:
            return int(self.widths[list(units)].sum())
        if self.columns is not None:
            fitted = rank_of(np.hstack([self.columns[unit] for unit in units])) if units else 0
        return fitted + self.hidden_in(units)

    def hidden_in(self, units: Collection[int]) -> int:
        return int(self.hidden[list(units)].sum())


def rank_of(columns: Floats) -> int:
    """They are in units of their noise, and the earliest of the longest is the first pivot."""
    if not columns.size:
        return 0
    lengths, columns = np.linalg.norm(columns, axis=0), columns.copy()
    columns[:, np.argmax(lengths >= (1 - PIVOT_TIE) * lengths.max())] *= 2
    pivots = np.abs(qr(columns, mode="r", pivoting=True, check_finite=False)[0].diagonal())
    return int(np.count_nonzero(np.minimum.accumulate(pivots) > 1))
