"""The goal of a criterion: the least score over all sizes."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.pool import Candidate, Limit, Pool
from ..._core.rounding import SLIVER
from ..regions import Region, floor_of_everything
from ..solver import Solver
from ..swaps import Aim
from .least_score import Conversion, LeastScore, Need


class Survey(NamedTuple):
    """What two fits say about a region."""

    everything: Candidate  # it fits as well as all the region's units do
    least_rank: int  # that of the kept units
    factors: dict[int, float]  # by size: the least that a subset of this size can have


class LeastCriterion(LeastScore):
    """The best score so far gives each size a cutoff, and most sizes are far from meeting theirs.

    The search counts units, but a criterion counts the rank. A subset that needs each of its units
    has at least one more rank for each, so a cutoff that assumes this loses no subset. It is exact
    for single columns. Where it lets through a subset with a wider unit, the region is split on
    that unit, and in both halves its share of the rank is known.
    """

    def __init__(
        self,
        solver: Solver,
        most: int,
        factor: Callable[[int], float],
        relax: Conversion | None = None,
    ) -> None:
        super().__init__(solver, most, relax)
        self._factors = [factor(rank) for rank in range(self._problem.highest_rank + 1)]
        self._widths = self._problem.widths
        self._surveys: dict[Region, Survey] = {}
        self._surveys[self._root] = self._survey(self._root, self._problem.full)

    @property
    def is_defined(self) -> bool:
        """Whether any subset has a score. The forced units alone have the lowest rank."""
        return self._factor(self._best.rank) < math.inf

    @property
    def highest_rank(self) -> int:
        """No subset that is allowed has a higher one, or needs one under constraints."""
        problem = self._problem
        is_sparse = problem.constraints is not None and not problem.has_conflicts
        return min(
            problem.full.rank if is_sparse else problem.highest_rank,
            int(np.sort(self._widths)[::-1][: self._most].sum()),
        )

    def _factor(self, rank: int) -> float:
        return self._factors[min(rank, len(self._factors) - 1)]

    def _needs(self) -> Iterator[Need]:
        for region in self._root.in_preorder():
            if not region.halves:
                factors = self._surveys[region].factors
                yield from (Need(region, size, factor) for size, factor in factors.items())

    def _search(self) -> bool:
        self._start()
        # A region is split before the iteration asks for its halves.
        return all(self._settle(region) for region in self._root.in_preorder())

    def _survey(self, region: Region, everything: Candidate) -> Survey:
        free = np.sort(np.delete(self._widths, [*region.kept, *region.dropped]))[::-1]
        room = min(self._most - len(region.kept), len(free))
        if room < 0:
            return Survey(everything, 0, {})
        if self._problem.unit_ranks is None:
            least, highest = self._incumbents.evaluate(region.kept).rank, everything.rank
        else:
            least, highest = int(self._widths[list(region.kept)].sum()), self._problem.highest_rank
        factors: dict[int, float] = {}
        for rank in range(least, max(least, min(highest, least + free[:room].sum())) + 1):
            size = len(region.kept) + min(rank - least, room)
            if self._factor(rank) < factors.get(size, math.inf):
                factors[size] = self._factor(rank)
        return Survey(everything, least, factors)

    def _offer(self, subset: Candidate) -> bool:
        """Returns whether it is the new best. Ties go to the lower rank, size, and then columns."""
        best, factor = self._best, self._factor(subset.rank)
        if len(subset.units) > self._most or factor == math.inf or not subset.is_feasible:
            return False
        if (subset.rank, len(subset.units)) == (best.rank, len(best.units)):
            wins = subset.beats(best)
        elif subset.is_perfect and best.is_perfect:
            wins = (subset.rank, len(subset.units)) < (best.rank, len(best.units))
        elif subset.rank == best.rank and abs(subset.high - best.high) <= self._margin:
            wins = len(subset.units) < len(best.units)
        else:
            wins = self._cautious_score(subset) < self._cautious_score(best)
        self._best = subset if wins else best
        return wins

    def _cautious_score(self, subset: Candidate) -> float:
        return 0.0 if subset.is_perfect else subset.high * self._factor(subset.rank)

    def _start(self) -> None:
        """Forward selection, and then swaps that add and drop units by the criterion itself."""
        solver, largest = self._solver, max(self._surveys[self._root].factors)
        self._incumbents.observer = self._offer
        self._offer(self._full_fit())
        solver.greedy.start_sizes(largest)
        aim = Aim(largest, tuple(factor * factor for factor in self._factors))
        solver.greedy.polish(aim, self._best.units)
        solver.swaps.aims = [aim]

    def _pause(self, region: Region, pool: Pool) -> None:
        """A better subset of any size lowers the cutoff of the search that is running."""
        pool.limit = min(pool.limit, Limit(self._cutoff(region, pool.size)))
        self._show()

    def _outward(self, survey: Survey) -> list[int]:
        """Down from the best size, and then up, so that each search starts from a neighbour's."""
        middle = len(self._best.units)
        return sorted(survey.factors, key=lambda size: (size > middle, abs(size - middle)))

    def _is_open(self, region: Region, size: int) -> bool:
        """Whether a subset of this size could still win, beyond rounding."""
        (everything, least_rank, factors), best = self._surveys[region], self._best
        if best.is_perfect:  # Only a perfect fit wins: of a lower rank, or of earlier columns.
            rank = least_rank + size - len(region.kept)
            may_tie = self._widths.max(initial=1) == 1
            return rank < best.rank + may_tie and region.floor(size) <= SLIVER
        if self._relax is not None and region.floor(size) * factors[size] >= self._target():
            return False
        ratio = self._factor(best.rank) / factors[size]
        if best.norm * ratio <= everything.high + SLIVER and not everything.is_perfect:
            return False
        return region.floor(size) < best.low * ratio - 2 * self._margin

    def _settle(self, region: Region) -> bool:
        """Give each size its floor, or split the region. Returns False if the run was stopped."""
        for size in self._outward(self._surveys[region]):
            if self._is_open(region, size) and not region.halves:
                if self._budget.stopped() or not self._settle_size(region, size):
                    return False
                self._show()
        return True

    def _settle_size(self, region: Region, size: int) -> bool:
        is_wide = self._widths > 1
        is_wide[[*region.kept, *region.dropped]] = False
        # With wide units free, the first subset under the cutoff usually calls for a split.
        for any_will_do in (True, False) if is_wide.any() else (False,):
            pool = Pool(size, Limit(self._cutoff(region, size)), any_will_do=any_will_do)
            trail = None if region is self._root else region.trail
            if trail is None and self._best.is_perfect:
                self._solver.greedy.polish(Aim(size))
            if trail is None:
                self._solver.greedy.add_tie_winner(size)
                if (known := self._incumbents.best_within(size)) is not None:
                    pool.add(known)
            pause = partial(self._pause, region, pool)
            run = self._solver.search(
                pool, pause, self._bounds, proof_bytes=self._room, trail=trail
            )
            floor = self._solver.floor_of(run)
            wide = [unit for subset in pool.candidates for unit in subset.units if is_wide[unit]]
            if floor is not None:
                self._record(region, floor)
            if wide:
                self._split(region, max(wide, key=self._widths.__getitem__))
            if wide or not pool.done:
                break
        return bool(wide) or floor is not None

    def _cutoff(self, region: Region, size: int) -> float:
        factor = self._surveys[region].factors[size]
        return min(self._cautious_score(self._best) / factor + SLIVER, self._relaxed_cutoff(factor))

    def _split(self, region: Region, unit: int) -> None:
        gone = {*region.dropped, unit}
        units = [u for u in range(self._problem.n_units) if u not in gone]
        rest = self._incumbents.evaluate(units)
        rest = rest if self._problem.links is None else self._incumbents.floor_of(units)
        keeping, dropping = region.halves_on(unit)
        self._surveys[keeping] = self._survey(keeping, self._surveys[region].everything)
        self._surveys[dropping] = self._survey(dropping, rest)
        self._record(dropping, floor_of_everything(self._problem, rest))
        region.split_on, region.halves = unit, (keeping, dropping)
