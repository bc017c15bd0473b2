"""First subsets, before a tree starts: single rounds of the tabu search, without noise."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from .._common.budget import Budget
from .._core.heuristic.tabu import TabuSearch
from .._core.pool import Limit
from .context import Context
from .incumbents import Incumbents
from .nested_fits import nested_fits
from .swaps import Aim, finish_round

LONG_GREEDY_RUN = 100  # at this size, a wide ridge fit also tries its largest coefficients
LONGEST_DESCENT = 100  # units, from the constrained fit of all
GRAM_NOISE = 1e-13  # the search's losses are no more exact than this
FIRST_SWAPS_SHARE = 0.25  # of the time, for swaps at all sizes before any is searched


class Greedy:
    """What it finds goes to the incumbents. With the heuristics off it finds nothing."""

    def __init__(self, context: Context, incumbents: Incumbents) -> None:
        self._context, self._problem, self._incumbents = context, context.problem, incumbents
        self._is_on, self._patience = context.tuning.heuristics, context.tuning.patience
        if context.workspace.pass_work > context.tuning.long_pass:  # Each move may take one.
            self._patience = context.tuning.patience_on_long_passes
        self._search = TabuSearch(context.workspace.data)
        self._grace = Budget(context.tuning.first_subset_seconds)

    def meet(self, limit: Limit) -> None:
        """Forward selection until the limit is met, and then backward."""
        problem, enough = self._problem, _enough(limit)
        most = everything = problem.total_size
        if problem.ridge is not None and problem.costs is None:
            most = max(min(LONG_GREEDY_RUN, most), len(problem.forced))
        units = self._round(problem.forced, most, 0, enough=enough)
        if units is not None and most < everything and self._search.best_value > enough:
            self._try_largest_coefficients(limit)
            units = self._round(units, everything, 0, enough=enough, afresh=False)
        if units is not None and self._search.best_value <= enough:
            self.shrink(units, limit, afresh=False)
        if (known := self._incumbents.smallest) and self._is_near_full_fit(len(known.units)):
            self.shrink(problem.full.units, limit)

    def shrink(self, units: tuple[int, ...], limit: Limit, *, afresh: bool = True) -> None:
        """Backward selection with swaps, from a subset that meets the limit."""
        meeting, enough = [units], _enough(limit)
        while len(meeting[-1]) > len(self._problem.forced):
            last, size = meeting[-1], self._problem.size_of(meeting[-1]) - 1
            found = self._round(last, size, self._patience, enough=enough, afresh=afresh)
            if found is None or self._search.best_value > enough:
                self._keep(found if self._time.has_time() else None)
                break
            meeting, afresh = [*meeting[-3:], found], False
        for units in reversed(meeting):
            if limit.accepts(self._incumbents.evaluate(units)):
                break

    def polish(self, aim: Aim, start: tuple[int, ...] | None = None) -> None:
        """Swap from the known subset that is nearest in size."""
        starts = [self._incumbents.nearest(aim.size) if start is None else start]
        if self._is_near_full_fit(aim.size):
            starts.append(self._problem.full.units)
        for units in starts:
            found = self._round(units, aim.size, self._patience, weights=aim.weights)
            known = self._incumbents.best.get(self._problem.size_of(found or ()))
            if aim.weights or self._search.best_value < aim.value(known) - GRAM_NOISE:
                self._keep(found)

    def polish_sizes(self, sizes: Collection[int]) -> None:
        time = self._context.budget.part(FIRST_SWAPS_SHARE)
        for size in sizes:
            if time.has_time():
                self.polish(Aim(size))

    def start_sizes(self, most: int) -> None:
        """Forward selection, which leaves a subset for each size that is quick to fit."""
        if self._problem.is_restricted:
            for units in self._forward(most, self._time):
                self._incumbents.evaluate(units)
        elif self._is_on:
            for fit in nested_fits(self._problem, self.forward_order(most)).values():
                if len(fit.subset.units) >= len(self._problem.forced):
                    self._incumbents.add(fit.subset)

    def forward_order(self, size: int) -> list[int]:
        """Units as forward selection takes them. This is quick, and ignores the time limit."""
        order = dict.fromkeys(self._problem.forced)
        for units in self._forward(size, Budget()):
            order |= dict.fromkeys(units)
        return [*(order | dict.fromkeys(range(self._problem.n_units)))][:size]

    def add_tie_winner(self, size: int) -> None:
        """Where very many subsets tie, knowing the earliest lets the search skip the others."""
        problem, known = self._problem, self._incumbents.best.get(size)
        if problem.costs is not None:
            return
        if problem.shares is not None:
            order = np.argsort(-np.round(problem.shares, 13), kind="stable").tolist()
        elif known is not None and known.is_perfect and not problem.is_restricted:
            order = list(range(problem.n_units))
        else:
            return
        if self._is_on:
            self._keep([*dict.fromkeys([*problem.forced, *order])][:size])

    def _is_near_full_fit(self, size: int) -> bool:
        """Signs leave few units in the fit of all, and the best are mostly among those."""
        problem = self._problem
        return problem.constraints is not None and len(problem.full.units) <= size + LONGEST_DESCENT

    @property
    def _time(self) -> Budget:
        return max(self._context.budget, self._grace, key=Budget.seconds_left)

    def _forward(self, most: int, time: Budget) -> Iterator[tuple[int, ...]]:
        units, first = self._problem.forced, len(self._problem.forced)
        for size in range(first, most + 1):
            if not time.has_time():
                return
            found = self._round(units, size, 0, time, afresh=size == first)
            if found is not None:
                yield (units := found)

    def _round(
        self,
        start: Collection[int],
        size: int,
        patience: int,
        time: Budget | None = None,
        **options: Any,
    ) -> tuple[int, ...] | None:
        time = time or self._time
        if not (self._is_on and time.has_time()):
            return None
        start, most_units = self._context.workspace.allowed_part(start), self._incumbents.most_units
        self._search.begin(start, size, patience, most_units=most_units, **options)
        work = finish_round(self._search, self._context.tuning.step, time)
        self._context.tallies["greedy"].work += work
        return self._search.best_units()

    def _keep(self, units: Collection[int] | None) -> None:
        if units is not None:
            found = self._incumbents.evaluate(units)
            is_best = self._incumbents.best.get(found.size) is found
            self._context.tallies["greedy"].wins += is_best

    def _try_largest_coefficients(self, limit: Limit) -> None:
        """Wide ridge fits can need thousands of units. Those with large coefficients will do."""
        problem = self._problem
        assert problem.ridge is not None
        sizes = np.bincount(problem.unit_of, problem.full_coefficients**2 * problem.ridge)
        order = [*dict.fromkeys([*problem.forced, *np.argsort(-sizes).tolist()])]
        low, high = max(LONG_GREEDY_RUN, len(problem.forced)), len(order)
        while high > 1.1 * low and self._time.has_time():
            middle = math.isqrt(low * high)
            if limit.accepts(self._incumbents.evaluate(order[:middle])):
                high = middle
            else:
                low = middle


def _enough(limit: Limit) -> float:
    return limit.reject_above**2 + GRAM_NOISE
