"""Finds the columns that no best subset needs.

Only two kinds are safe to leave out. Any other dependency may hide an optimum: if x3 = x1 + x2,
each of the three can be the best single feature.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._common.arrays import Floats, Ints, Mask
from .._core.rounding import BACKWARD_ERROR, RANK_THRESHOLD
from .._inputs.coef_constraints import CoefConstraints
from .._inputs.rules import FeatureRules
from .factorisations import leading_rank
from .stacking import Stacked

# (column, unit): the column lies in the span of that unit's other columns.
Redundant = list[tuple[int, int]]

MOST_ORIGINALS = 10  # among columns with equal keys; missing a multiple only costs time


@dataclass(frozen=True)
class Exceptions:
    """What stops columns from being left out."""

    constraints: CoefConstraints
    rules: FeatureRules  # a unit that they name neither has nor is a copy
    costs: Ints | None  # by unit: a copy that is cheaper is no copy
    keep_multiples: bool


def presolve(stacked: Stacked, columns: Ints, exceptions: Exceptions) -> Redundant:
    """Those of the columns that may be taken out. With a penalty or a sum, every one can help."""
    system, structure, n_targets = stacked.scaled.matrix, stacked.structure, stacked.n_targets
    if stacked.scaled.alpha or stacked.sum_row:
        return []
    if leading_rank(system[:, :-1], RANK_THRESHOLD) == system.shape[1] - 1:
        return []
    # What goes for a column's first copy goes for the other targets' too.
    columns = columns[columns % n_targets == 0]
    is_whole = np.array_equal(columns, np.arange(system.shape[1] - 1))  # Then it needs no copy.
    A, units = system[:, :-1] if is_whole else system[:, columns], structure.unit_of[columns]
    constraints = exceptions.constraints
    low, high = constraints.low[columns // n_targets], constraints.high[columns // n_targets]
    is_constrained = np.isin(units, units[np.isfinite(low) | np.isfinite(high)])
    found = _spanned_within_groups(A, units, ~is_constrained)
    if not exceptions.keep_multiples and n_targets == 1:
        is_alone = np.bincount(units)[units] == 1
        is_alone &= ~np.isin(units, [*structure.forced_in, *exceptions.rules.linked_units])
        costs = np.ones_like(units) if exceptions.costs is None else exceptions.costs[units]
        for place, original in _multiples(A, np.flatnonzero(is_alone).astype(np.intc), costs):
            ends = np.sign(A[:, place] @ A[:, original]) * np.array([low[place], high[place]])
            # The original must be able to go without end in each direction that the copy can.
            if all(end == 0 or end * np.inf in (low[original], high[original]) for end in ends):
                found.append((place, int(units[original])))
    return sorted(
        (int(columns[place]) + copy, unit) for place, unit in found for copy in range(n_targets)
    )


def _spanned_within_groups(A: Floats, units: Ints, may_go: Mask) -> Redundant:
    """Columns that the rest of their own group spans, such as one level of a one-hot block."""
    found: Redundant = []
    for unit in np.flatnonzero(np.bincount(units[may_go]) > 1):
        members = np.flatnonzero(units == unit)
        packed, order = lapack.dgeqp3(A[:, members], overwrite_a=True)[:2]
        R, order = np.triu(packed[: len(members)]), order - 1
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
