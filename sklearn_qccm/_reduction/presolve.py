"""Finds the columns that no best subset needs.

Only two kinds are safe to leave out. Any other dependency may hide an optimum: if x3 = x1 + x2,
each of the three can be the best single feature.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from .._common.arrays import Floats, Ints, Mask
from .._core.restrictions import Constraints
from .._core.rounding import BACKWARD_ERROR, RANK_THRESHOLD
from .._inputs.structure import Structure
from .factorisations import leading_rank

# (column, unit): the column lies in the span of that unit's other columns.
Redundant = list[tuple[int, int]]

MOST_ORIGINALS = 10  # among columns with equal keys; missing a multiple only costs time


@dataclass(frozen=True)
class Exceptions:
    """Where constraints and rules stop columns from being left out."""

    constraints: Constraints | None = None
    linked: tuple[int, ...] = ()  # units that a rule names, which neither have nor are copies
    needed: tuple[int, ...] = ()  # units that count even if constant
    costs: Ints | None = None  # by unit: a copy that is cheaper is no copy


NO_EXCEPTIONS = Exceptions()


def presolve(
    system: Floats,
    columns: Ints,
    structure: Structure,
    keep_multiples: bool,
    exceptions: Exceptions,
) -> Redundant:
    """Those of the columns that may be taken out. `system` is [A y], upper triangular."""
    p, constraints = system.shape[1] - 1, exceptions.constraints
    has_sum = constraints is not None and len(constraints.totals) > 0
    if has_sum or leading_rank(system[:, :p], RANK_THRESHOLD) == p:
        return []
    A, units = system[:, columns], structure.unit_of[columns]
    low, high = np.outer([-np.inf, np.inf], np.ones(len(columns)))
    if constraints is not None:
        low, high = constraints.low[columns], constraints.high[columns]
    is_limited = np.isin(units, units[np.isfinite(low) | np.isfinite(high)])
    found = _spanned_within_groups(A, units, ~is_limited)
    if not keep_multiples:
        is_alone = np.bincount(units)[units] == 1
        is_alone &= ~np.isin(units, [*structure.forced_in, *exceptions.linked])
        costs = np.ones_like(units) if exceptions.costs is None else exceptions.costs[units]
        for place, original in _multiples(A, np.flatnonzero(is_alone).astype(np.intc), costs):
            ends = np.sign(A[:, place] @ A[:, original]) * np.array([low[place], high[place]])
            # The original must be able to go without end in each direction that the copy can.
            if all(end == 0 or end * np.inf in (low[original], high[original]) for end in ends):
                found.append((place, int(units[original])))
    return sorted((int(columns[place]), unit) for place, unit in found)


def _spanned_within_groups(A: Floats, units: Ints, may_go: Mask) -> Redundant:
    """Columns that the rest of their own group spans, such as one level of a one-hot block."""
    found: Redundant = []
    for unit in np.flatnonzero(np.bincount(units[may_go]) > 1):
        members = np.flatnonzero(units == unit)
        R, order = qr(A[:, members], mode="r", pivoting=True, check_finite=False)
        rank = leading_rank(R, RANK_THRESHOLD)
        # A looser dependency is left to the search, whose margins allow for it.
        distances = np.linalg.norm(R[rank:, rank:], axis=0)
        spanned = members[order[rank:]][distances <= BACKWARD_ERROR]
        found += [(int(column), int(unit)) for column in spanned]
    return found


def _multiples(A: Floats, candidates: Ints, costs: Ints) -> list[tuple[int, int]]:
    """Each multiple of a cheaper or else earlier candidate, with that. Columns have length 1."""
    # Multiples have equal keys, so only neighbours in that order need comparing.
    probe = np.sin(np.arange(1, len(A) + 1) ** 1.5)
    signed = (probe / np.linalg.norm(probe) @ A)[candidates]
    order = np.argsort(np.abs(signed))
    is_close = np.diff(np.abs(signed[order])) <= 4 * BACKWARD_ERROR
    edges = np.flatnonzero(np.diff(is_close, prepend=False, append=False))
    found = []
    for start, last in zip(edges[::2], edges[1::2], strict=True):
        run = np.sort(candidates[order[start : last + 1]])
        run = run[np.argsort(costs[run], kind="stable")]
        for _ in range(MOST_ORIGINALS):
            if len(run) < 2:
                break
            first, later = A[:, run[0]], A[:, run[1:]]
            distances = np.linalg.norm(later - np.outer(first, first @ later), axis=0)
            is_multiple = distances <= BACKWARD_ERROR / 2
            found += [(int(column), int(run[0])) for column in run[1:][is_multiple]]
            run = run[1:][~is_multiple]
    return found
