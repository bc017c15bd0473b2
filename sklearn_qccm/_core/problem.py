"""What the search works on: plain arrays, small enough to send to a worker."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .pool import Candidate
from .ranks import Ranks
from .restrictions import Constraints, Links
from .rounding import RANK_THRESHOLD, SINGULAR_MARGIN
from .sparse import SparseMatrix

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
    near_error: float = 0.0  # the part of it that is for near-dependencies, and not in the vectors
    # What that error gains from a drop that moves all null parts of the dual vectors into the span.
    null_error: float = 0.0
    null_leak: float = 0.0  # the size of a true dependency's residual, as a share of the noise

    # By column: a ridge penalty that is not part of `matrix`, for a problem with many columns.
    ridge: Floats | None = None
    # The columns of such a problem may stay where the reduction has them: by column, its row of
    # `matrix` or its column of `sparse`. With `sparse`, `matrix` holds only the target.
    places: Ints | None = None
    sparse: SparseMatrix | None = None

    # By column, for the ridge bound: the Gram matrix less this diagonal is positive semidefinite.
    # It is the penalty, wherever that is kept, plus `spare_diagonal`.
    diagonal: Floats | None = None
    spare_diagonal: float = 0.0

    # By unit, when the columns are orthogonal: dropping units adds at least the sum of these.
    shares: Floats | None = None
    by_share: Ints | None = None  # largest first

    # When the matrix is a factor of a given Q, lowered by its rounding error, the true loss of x
    # is higher by up to gram_error |x - centre|^2.
    centre: Floats | None = None
    gram_error: float = 0.0

    # With either of these, a search of one size covers the smaller sizes too. The bounds, and all
    # the fields above but `full` and its coefficients, ignore both.
    constraints: Constraints | None = None
    links: Links | None = None

    # The same problem with a *tilted* target in `matrix`, which makes the bounds feel the
    # constraints; docs/method.md explains it. There, `true_target` is what subsets are fitted to.
    tilted: "Problem | None" = None
    true_target: Floats | None = None

    # Where units exclude each other: the best allowed subset that a search has found, and whether
    # that search finished.
    best_allowed: Candidate | None = None
    is_fullest_best: bool = True

    # By unit. A subset's *size* is their sum, or without them its number of units.
    costs: Ints | None = None
    ranks: Ranks | None = None  # None if a subset's fit shows its rank, and no criterion needs it

    # The columns come in runs of this many: copies of one column, in rows of each target's own.
    n_copies: int = 1

    @property
    def target(self) -> Floats:
        return self.matrix[-1]

    @property
    def is_restricted(self) -> bool:
        return self.constraints is not None or self.links is not None

    @property
    def has_conflicts(self) -> bool:
        """If so, `full` is only a floor: the rules may not allow its units together."""
        return self.links is not None and bool(self.links.exclusive)

    @property
    def fullest(self) -> Candidate:
        """The best fit that is known to be allowed."""
        return self.best_allowed or self.full

    @property
    def floor_error(self) -> float:
        """How much rounding can lower the norm of some subset, beyond that of its superset."""
        return SINGULAR_MARGIN if self.dual is None else min(self.dual_error, SINGULAR_MARGIN)

    @property
    def size_is_ceiling(self) -> bool:
        """Whether the best subset within a size may have to be smaller."""
        return self.is_restricted or self.costs is not None

    @property
    def total_size(self) -> int:
        return self.n_units if self.costs is None else int(self.costs.sum())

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

    def size_of(self, units: Collection[int]) -> int:
        return len(units) if self.costs is None else int(self.costs[list(units)].sum())

    def affordable(self, size: int) -> int:
        """No subset has a size above this one and within the given one."""
        if self.costs is None:
            return size
        step = int(np.gcd.reduce(np.delete(self.costs, self.forced))) or 1
        return size - (size - self.size_of(self.forced)) % step

    def candidate(self, fitted: Candidate, used: Iterable[int] = ()) -> Candidate:
        """A fit as the goals see it. `used` has the units whose coefficients are not all zero."""
        units = fitted.units
        if self.constraints is not None and fitted.is_feasible:
            needed = {*used, *self.forced}
            needed = needed if self.links is None else self.links.with_needs(needed)
            units = tuple(unit for unit in units if unit in needed)
        rank = fitted.rank if self.ranks is None else self.ranks.of(units, fitted.rank)
        cost = None if self.costs is None else self.size_of(units)
        return Candidate(units, fitted.norm, fitted.low, fitted.high, rank, cost)
