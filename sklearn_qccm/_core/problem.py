"""What the search works on: plain arrays, small enough to send to a worker."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .pool import Candidate
from .rounding import RANK_THRESHOLD

Floats = NDArray[np.float64]
Ints = NDArray[np.intc]


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose units of columns so that the target lies close to their span.

    A *unit* is a run of columns that is kept or dropped whole. Units are numbered in the order of
    their earliest columns, which is the order that breaks ties. The *loss* of a subset is the
    squared distance from the target to its span. Columns have length 1, and the target about 1.
    """

    matrix: Floats  # (n_columns + 1, rows): each column, then the target
    noise: Floats  # by column: this close to the span of others, it counts as spanned
    starts: Ints  # (n_units + 1,): each unit's first column
    unit_of: Ints  # by column
    widest: int
    forced: tuple[int, ...]  # units that every subset holds

    # The caller's numbers for units and columns, which the proof uses.
    unit_labels: Ints
    column_labels: Ints

    rank: int
    full: Candidate  # a subset that fits as well as all units do, the forced ones included
    full_coefficients: Floats  # by column

    floor: float  # the loss with every unit kept, or a lower bound on it
    dual_rank: int

    # (n_columns + 1, n_columns): the target's coordinates, then for each column the vector that is
    # orthogonal to the others. Coordinates from `dual_rank` on stand for null directions. None
    # for wide data, where dropping a column hardly ever costs anything. Near-dependencies may have
    # been made exact here, in a way that raises no loss, so `dual_rank` can be below `rank`.
    dual: Floats | None = None
    near_dependencies: tuple[tuple[int, ...], ...] = ()  # those: a column's label, then its parts'
    dual_noise: float = RANK_THRESHOLD  # the length of a null direction's coordinate
    dual_error: float = 0.0  # in a residual norm that is computed from the dual vectors
    null_leak: float = 0.0  # the size of a true dependency's residual, as a share of the noise

    # By column: a ridge penalty that is not part of `matrix`. For wide data only.
    ridge: Floats | None = None

    # By unit, when the columns are orthogonal: dropping units adds at least the sum of these.
    shares: Floats | None = None
    by_share: Ints | None = None  # largest first

    # When the matrix is a factor of a given Q, lowered by its rounding error, the true loss of x
    # is higher by up to gram_error |x - centre|^2.
    centre: Floats | None = None
    gram_error: float = 0.0

    @property
    def n_columns(self) -> int:
        return len(self.unit_of)

    @property
    def n_units(self) -> int:
        return len(self.starts) - 1

    def holds(self, units: tuple[int, ...]) -> NDArray[np.bool_]:
        """A mask of the columns of these units."""
        is_chosen = np.zeros(self.n_units, dtype=bool)
        is_chosen[list(units)] = True
        return is_chosen[self.unit_of]
