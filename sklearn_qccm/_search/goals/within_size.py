"""The goal of a size: the best fit with at most so many units."""

from collections.abc import Iterator
from functools import partial

from ..._core.pool import Limit, Pool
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
        if self._problem.best_allowed is not None:
            incumbents.add(self._problem.best_allowed)
        if self._problem.is_restricted:
            self._solver.greedy.polish(Aim(size))
        else:
            incumbents.evaluate(self._solver.greedy.forward_order(size))
        pool, self._solver.swaps.aims = Pool(size), [Aim(size)]
        try:
            if self._budget.stopped():
                return False
            pause = partial(self._follow, pool)
            floor = self._solver.fill(pool, pause, self._bounds, proof_bytes=self._room)
        finally:
            self._follow(pool)
        if floor is not None:
            if floor.proof:  # The floor of all units is then of no use, and the hardest to confirm.
                self._forget_floors_below(self._root, floor._replace(size=self._problem.n_units))
            self._record(self._root, floor)
        return floor is not None

    def _follow(self, pool: Pool) -> None:
        known = self._incumbents.best_within(pool.size)
        if self._relax is None:
            self._best = pool.best or known or self._best
        else:  # The pool takes no subset above the relaxed cutoff.
            self._best = known or self._best
            pool.limit = min(pool.limit, Limit(self._relaxed_cutoff(1.0)))
        self._show()
