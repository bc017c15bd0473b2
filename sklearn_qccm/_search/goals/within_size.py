"""The goal of a size: the best fit with at most so many units, or within a budget."""

from functools import partial

from ..._core.pool import Candidate, Limit, Pool
from ..._core.rounding import SLIVER
from ..floors import Floor, floor_margin, floor_of_everything
from ..solver import Solver
from ..swaps import Aim
from .least_score import Conversion, LeastScore


class WithinSize(LeastScore):
    """Only the largest size is searched. A smaller one is no better, or that search covers it.

    `most_units` is for a problem with costs.
    """

    def __init__(
        self,
        solver: Solver,
        size: int,
        relax: Conversion | None = None,
        most_units: int | None = None,
    ) -> None:
        problem = solver.context.problem
        most_units = problem.n_units if most_units is None else most_units
        super().__init__(solver, min(size, problem.total_size), most_units, relax)

    def _factor(self, rank: int) -> float:
        return 1.0

    def _first_floor(self) -> Floor:
        return floor_of_everything(self._problem)

    def _new_pool(self, limit: Limit, *, any_will_do: bool = False) -> Pool:
        return Pool(self._size, limit, any_will_do=any_will_do, most_units=self._most_units)

    def _limit_for(self, level: float) -> Limit:
        """A floor is stated a little below its cutoff, and must still reach the level."""
        return Limit(level + 2 * floor_margin(self._problem) + SLIVER)

    def _sliver_of_floors(self) -> float:
        return 0.0

    def _search(self) -> bool:
        size, incumbents, problem = self._size, self._incumbents, self._problem
        if self._is_allowed(problem.full) and not (
            problem.has_conflicts or problem.full.has_failed
        ):
            self._best = self._full_fit()
            return True
        incumbents.observer, self._solver.swaps.aims = self._offer, [Aim(size)]
        if problem.best_allowed is not None:
            incumbents.add(problem.best_allowed)
        if problem.size_is_ceiling:
            self._solver.greedy.polish(Aim(size))
        else:
            incumbents.evaluate(self._solver.greedy.forward_order(size))
        if self._budget.stopped():
            return False
        pool = self._new_pool(Limit())
        pause = partial(self._follow, pool)
        floor = self._solver.fill(pool, pause, self._bounds, proof_bytes=self._room)
        if floor is not None:
            if self._relax is None:
                self._best = pool.best or self._best
            self._record(floor, is_final=self._relax is None)
        return floor is not None

    def _offer(self, subset: Candidate) -> None:
        if self._is_allowed(subset):
            self._best = self._incumbents.best_within(self._size) or self._best

    def _is_allowed(self, subset: Candidate) -> bool:
        return subset.size <= self._size and len(subset.units) <= self._most_units

    def _follow(self, pool: Pool) -> None:
        if self._relax is not None:
            pool.limit = min(pool.limit, self._limit_for(self._target()))
        self._show()
