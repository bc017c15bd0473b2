"""The goal of a path: the best subsets of every size."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ..._core.pool import Candidate, Pool
from ..forecast import Forecast
from ..nested_fits import Fit, nested_fits
from ..solver import Solver
from ..swaps import Aim

MOST_EXTENSIONS = 10  # units tried in turn, until one is independent of a subset


@dataclass(frozen=True)
class PathEntry:
    fit: Fit
    place: int  # 1 for the best of its size, 2 for the runner-up
    proved: bool


class EverySize:
    """Sizes run from 1, or from the forced units, to `most` or to the rank.

    A size is listed if its best subset fits better than every smaller one, or as well as all units
    do without constraints. Where nothing restricts the subsets, every size does one or the other.
    """

    def __init__(self, solver: Solver, most: int, n_best: int, *, independent_only: bool) -> None:
        self._solver, self._incumbents = solver, solver.incumbents
        self._problem, self._budget = solver.context.problem, solver.context.budget
        problem, self._n_best, self._independent_only = self._problem, n_best, independent_only
        n_forced = len(problem.forced)
        # The forced units that add nothing to the rank.
        wasted = max(n_forced - self._incumbents.evaluate(problem.forced).rank, 0)
        ranks = problem.ranks
        assert ranks is not None
        rank = math.ceil(problem.rank / ranks.n_targets) - ranks.excess + int(ranks.hidden.sum())
        self._most, self._last = most, min(most, problem.n_units, rank + wasted)
        self._largest = self._largest_searched()
        self._pools = {
            size: self._new_pool(size, (size - wasted) * independent_only)
            for size in range(min(max(n_forced, 1), self._largest), self._largest + 1)
        }
        self._searched: set[int] = set()  # sizes whose search has finished
        self._adopted: set[int] = set()  # sizes whose best subset an earlier search proved
        self._forecast, self._under_way = Forecast(solver.context.tuning.least_try), 0

    def _largest_searched(self) -> int:
        return self._last

    def _new_pool(self, size: int, least_rank: int) -> Pool:
        return Pool(size, n_best=self._n_best, least_rank=least_rank)

    @property
    def unproved(self) -> list[int]:
        """Sizes."""
        return [size for size, pool in self._pools.items() if not self._is_proved(pool)]

    @property
    def is_finished(self) -> bool:
        """If so, only rounding can have left a size unproved."""
        return self._searched.issuperset(self.unproved)

    def _is_proved(self, pool: Pool) -> bool:
        is_adopted = pool.n_best == 1 and pool.size in self._adopted
        return is_adopted or (pool.size in self._searched and pool.is_decided)

    def pursue(self) -> list[PathEntry]:
        """Ordered by size, and then by place. After Ctrl-C, the caller raises it again."""
        order = self._solver.greedy.forward_order(self._largest)
        greedy = self._start_greedily(order)
        with self._solver.searching():
            self._solver.greedy.polish_sizes(self._pools)
            self._prove_sizes()
        self._wrap_up()
        self._show(last=True)
        entries: list[PathEntry] = []
        for size in self._pools:
            if entries and size not in self._searched:
                self._improve_on(entries[-entries[-1].place].fit.subset, size, order)
            entries += self._entries(size, greedy[size])
        return entries

    def adopt(self, subset: Candidate, *, is_best: bool) -> None:
        """Take a subset from an earlier search of the same problem."""
        if (pool := self._pools.get(len(subset.units))) is not None:
            pool.add(subset)
            if is_best:
                self._adopted.add(pool.size)

    def _start_greedily(self, order: list[int]) -> dict[int, Fit]:
        """A subset for every size, so that a stopped run cannot leave one empty."""
        greedy = nested_fits(self._problem, order)
        for size, pool in self._pools.items():
            if size not in greedy:
                greedy[size] = self._fit(self._incumbents.evaluate(order[:size]))
            self._incumbents.add(greedy[size].subset)
            pool.add(greedy[size].subset)
        return greedy

    def _improve_on(self, smaller: Candidate, size: int, order: list[int]) -> None:
        """Where a size was not searched, a smaller subset and one more unit may be the best."""
        pool = self._pools[size]
        pool.add(self._incumbents.best[size])
        others = [unit for unit in order if unit not in smaller.units]
        for unit in others[:MOST_EXTENSIONS] if len(smaller.units) == size - 1 else ():
            if pool.candidates and pool.candidates[0].norm <= smaller.norm:
                break
            pool.add(self._incumbents.evaluate(sorted([*smaller.units, unit])))

    def _prove_sizes(self) -> None:
        """Sizes get harder toward the middle, so go on from whichever end was cheaper."""
        problem, budget, swaps = self._problem, self._budget, self._solver.swaps
        waiting, last_work = deque(self._pools), [0.0, math.inf]
        while waiting and not budget.stopped():
            end = int(last_work[1] < last_work[0])
            if last_work[1] == math.inf:  # The top end is untried, and easy only near all units.
                end = int(problem.n_units - waiting[-1] < waiting[0] - len(problem.forced))
            size, before = waiting.pop() if end else waiting.popleft(), budget.work
            nodes_before, self._under_way = budget.nodes, 0 if end else size
            swaps.aims, swaps.later_aims = [Aim(size)], [Aim(later) for later in waiting]
            if self._solver.fill(self._pools[size], self._show) is None:
                return
            self._searched.add(size)
            last_work[end] = work = budget.work - before
            if not end:
                self._forecast.note(size, work, budget.nodes - nodes_before)

    def _wrap_up(self) -> None:
        if unsearched := [size for size in self._pools if size not in self._searched]:
            self._solver.swaps.aims = [Aim(size) for size in unsearched]
            self._solver.wrap_up(None, self._show)

    def seconds_to_go(self) -> float | None:
        """For the size that is under way, if smaller ones have led up to it."""
        levels = (self._under_way,) if self._under_way else ()
        return self._solver.seconds_to_go(self._forecast, levels)

    def _entries(self, size: int, greedy: Fit) -> Iterator[PathEntry]:
        pool, is_searched = self._pools[size], size in self._searched
        if not is_searched:
            pool.add(self._incumbents.best[size])
        subsets = pool.candidates or ([] if is_searched else [greedy.subset])
        for place, subset in enumerate(subsets, 1):
            fit = greedy if subset is greedy.subset else self._fit(subset)
            is_proved = self._is_proved(pool) or (place == 1 and size in self._adopted)
            yield PathEntry(fit, place, is_proved)

    def _fit(self, subset: Candidate) -> Fit:
        return Fit(subset, self._incumbents.coefficients(subset))

    def _show(self, *, last: bool = False) -> None:
        proved = f"{len(self._searched)} of {len(self._pools)} sizes proved"
        line = f"{self._budget.nodes:,} nodes, {proved}"
        self._solver.progress.show(line, self.seconds_to_go, last=last, is_one_of_many=True)
