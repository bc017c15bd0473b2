"""The goal of a size: the best fit with at most so many units."""

from collections.abc import Iterator
from functools import partial

from ..._core.pool import Candidate, Limit, Pool
from ..swaps import Aim
from .least_score import LeastScore, Need


class WithinSize(LeastScore):
    """Only the largest size is searched. A smaller one is no better, or that search covers it."""

    def _factor(self, rank: int) -> float:
        return 1.0

    def _needs(self) -> Iterator[Need]:
        yield Need(self._root, self._most, 1.0)

    def _search(self) -> bool:
        size, incumbents = self._most, self._incumbents
        if size >= len(self._problem.full.units) and not self._problem.has_conflicts:
            self._best = self._full_fit()
            return True
        incumbents.observer, self._solver.swaps.aims = self._offer, [Aim(size)]
        if self._problem.best_allowed is not None:
            incumbents.add(self._problem.best_allowed)
        if self._problem.is_restricted:
            self._solver.greedy.polish(Aim(size))
        else:
            incumbents.evaluate(self._solver.greedy.forward_order(size))
        if self._budget.stopped():
            return False
        pool = Pool(size)
        pause = partial(self._follow, pool)
        floor = self._solver.fill(pool, pause, self._bounds, proof_bytes=self._room)
        if floor is not None:
            if self._relax is None:
                self._best = pool.best or self._best
            if floor.proof:  # The floor of all units is then of no use, and the hardest to confirm.
                self._forget_floors_below(self._root, floor._replace(size=self._problem.n_units))
            self._record(self._root, floor)
        return floor is not None

    def _offer(self, subset: Candidate) -> None:
        if len(subset.units) <= self._most:
            self._best = self._incumbents.best_within(self._most) or self._best

    def _follow(self, pool: Pool) -> None:
        pool.limit = min(pool.limit, Limit(self._relaxed_cutoff(1.0)))
        self._show()
