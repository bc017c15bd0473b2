"""What a priced tree charges a subset, and the limit that each total must miss."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .leaves import DROPPED, FREE, KEPT, Leaves, States
from .subsets import Subsets
from .system import Floats, Indices

# A column surely adds to a rank from this distance on, and from this many times the noise.
LEAST_CLEAR, CLEAR_NOISES = 1e-7, 10


@dataclass(frozen=True)
class Tariff:
    """A subset's *total* is the sum of its units' costs, or else its rank for one target."""

    highest: int  # no subset with a higher total takes part
    widths: Indices  # by unit: the most that it adds to a total; 0 if it has no columns that count
    least: Indices  # by unit: the least, for a subset that needs all its units
    hidden: Indices  # by unit: what it adds beyond the rank of its columns; part of both above
    is_sum: bool  # then the least is what it adds
    limits: Floats  # by total; or one for all
    limit_of: Callable[[Indices], float]  # that of the subset with these columns
    clear: float = 0.0
    n_targets: int = 1

    def limit(self, total: int) -> float:
        return float(self.limits[min(total, len(self.limits) - 1)])


def tariff_of_costs(subsets: Subsets, budget: int, limit: float) -> Tariff:
    """A budget is lowered to the highest total that the costs' common divisor allows."""
    assert subsets.costs is not None
    costs = subsets.costs * ((subsets.widths() > 0) | (subsets.state == KEPT))
    step = int(np.gcd.reduce(costs[subsets.state == FREE])) or 1
    highest = budget - (budget - int(costs[subsets.state == KEPT].sum())) % step
    return Tariff(
        highest, costs, costs, np.zeros_like(costs), True, np.array([limit]), lambda _: limit
    )


def tariff_of_ranks(subsets: Subsets, most_units: int, limit_at: Callable[[int], float]) -> Tariff:
    """`limit_at` falls with the rank, and is NaN from the first that takes no part."""
    system, widths, n_targets = subsets.system, subsets.most_ranks(), subsets.n_targets
    # The row of a sum can add 1 to the rank that the tree sees.
    has_row = system.ridge is None and system.constraints and len(system.constraints.totals)
    excess = int(bool(has_row) and subsets.rank_of(subsets.columns) * n_targets < subsets.rank())
    forced = subsets.rank_of(subsets.leaves.kept_columns(subsets.state))  # No subset has less.
    ranks = range(int(np.sort(widths)[::-1][:most_units].sum()) + 1)
    limits = (limit_at(max(rank, forced)) for rank in ranks)
    defined = [limit for limit in limits if not math.isnan(limit)]
    is_sum = system.ridge is not None or subsets.are_independent()
    hidden = subsets.hidden * (widths > 0)
    return Tariff(
        len(defined) - 1 + excess,
        widths,
        widths if is_sum else _least_ranks(subsets) + hidden,
        hidden,
        is_sum,
        np.array(defined[:excess] + defined),
        lambda columns: limit_at(subsets.rank_of(columns)),
        max(LEAST_CLEAR, CLEAR_NOISES * float(system.noise[subsets.columns].max(initial=0))),
        n_targets,
    )


def _least_ranks(subsets: Subsets) -> Indices:
    """1 for each unit that a subset can lose at no cost if its other units span it."""
    widths, state = subsets.widths(), subsets.state
    may_go = (widths > 0) & (state == FREE)
    for unit, needed in subsets.rules.requires:
        may_go[needed] &= not (widths[unit] and state[unit] != DROPPED)
    if (constraints := subsets.system.constraints) is not None:
        ends = np.array([constraints.low, constraints.high])[:, subsets.columns]
        limited = subsets.columns[np.isfinite(ends).any(axis=0)]
        are_single = (may_go & (widths == 1))[subsets.unit_of[limited]].all()
        may_go &= are_single and (np.isinf(ends) | (ends == 0)).all()
    return may_go.astype(np.intp)


def fails(leaves: Leaves, tariff: Tariff, state: States, total: int) -> bool:
    """Whether the kept units, which have at least this total, are no rival."""
    units = set(np.flatnonzero(state == KEPT).tolist())
    if not leaves.rules.allow(units):
        return True
    columns = leaves.kept_columns(state)
    own = tariff.limit_of(columns)
    return math.isnan(own) or leaves.misses(columns, min(own, tariff.limit(total)))
