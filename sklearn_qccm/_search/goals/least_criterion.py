"""The goal of a criterion: the least score over all ranks, in one search."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.pool import Candidate, Limit, Pool, ScorePool
from ..._core.rounding import SLIVER
from ..floors import Floor, floor_margin, floor_of_everything
from ..run import Run
from ..solver import Solver
from ..swaps import Aim
from .least_score import Conversion, LeastScore


class LeastCriterion(LeastScore):
    """The best score so far gives each rank a cutoff. The solver must charge ranks."""

    def __init__(
        self,
        solver: Solver,
        most_units: int,
        factor: Callable[[int], float],
        relax: Conversion | None = None,
    ) -> None:
        problem = solver.context.problem
        assert problem.ranks is not None
        self._widths, self._factor_of = problem.ranks.widths, factor
        most_units = min(most_units, problem.n_units)
        # No subset that is allowed has a higher rank, or needs one under constraints.
        is_sparse = problem.constraints is not None and not problem.has_conflicts
        highest = problem.ranks.of(range(problem.n_units), problem.rank)
        widest = int(np.sort(self._widths)[::-1][:most_units].sum())
        self.highest_rank = min(problem.full.rank if is_sparse else highest, widest)
        factors = map(factor, range(widest + 1))
        self._factors = tuple(value for value in factors if value < math.inf)
        super().__init__(solver, len(self._factors) - 1, most_units, relax)
        self._pool = self._new_pool(Limit())

    @property
    def is_defined(self) -> bool:
        """Whether any subset has a score. The forced units alone have the lowest rank."""
        return self._factor(self._best.rank) < math.inf

    def _factor(self, rank: int) -> float:
        return self._factor_of(rank)

    def _first_floor(self) -> Floor:
        floor, least = floor_of_everything(self._problem), self._factor(self._best.rank)
        return floor._replace(size=self._problem.n_units, level=max(floor.level, 0) * least)

    def _new_pool(self, limit: Limit, *, any_will_do: bool = False) -> ScorePool:
        return ScorePool(
            self._size,
            limit,
            any_will_do=any_will_do,
            most_units=self._most_units,
            factors=self._factors,
        )

    def _limit_for(self, level: float) -> Limit:
        return Limit(level * (1 + SLIVER))

    def _sliver_of_floors(self) -> float:
        return floor_margin(self._problem) + SLIVER

    def learn(self, run: Run) -> bool:
        """The root of any run gives a floor, up to the cutoff that the run has had."""
        level = min(run.root.level, run.pool.limit.reject_above, run.pool.least_low)
        if level > 0 and (run.root.proof or not self._is_recording):
            self._record(Floor(self._most_units, level, run.root.proof or None))
        return super().learn(run)

    def _search(self) -> bool:
        solver, pool = self._solver, self._pool
        self._incumbents.observer = self._offer
        self._offer(self._best)
        self._offer(self._full_fit())
        aim = Aim(self._most_units, self._squared_factors())
        solver.greedy.polish(aim, self._problem.forced)
        solver.swaps.aims = [aim]
        if self._widths.max(initial=1) == 1:
            solver.greedy.add_tie_winner(len(self._best.units))
        if self._budget.stopped():
            return False
        if self._best.is_perfect and self._best.units == self._problem.forced:
            return True
        self._follow(pool)
        run = solver.search(pool, partial(self._follow, pool), self._bounds, proof_bytes=self._room)
        if (floor := solver.floor_of(run)) is not None:
            self._record(floor, is_final=self._relax is None)
        return floor is not None

    def best_beyond(self, factor: Callable[[int], float], highest_rank: int) -> Candidate | None:
        """After `pursue`: a subset that swaps find to score lower, if more ranks had a factor."""
        pool = ScorePool(highest_rank, factors=tuple(map(factor, range(highest_rank + 1))))
        pool.add(self._best)
        self._incumbents.observer = pool.add
        weights = (*(value * value for value in pool.factors), math.inf)
        for size in range(len(self._best.units) + 1, min(highest_rank, self._most_units) + 1):
            self._solver.greedy.polish(Aim(size))
        self._solver.greedy.polish(Aim(self._most_units, weights), self._best.units)
        return None if pool.best is self._best or self._best.is_perfect else pool.best

    def _squared_factors(self) -> tuple[float, ...]:
        return (*(factor * factor for factor in self._factors), math.inf)

    def _offer(self, subset: Candidate) -> None:
        self._pool.add(subset)
        self._best = self._pool.best or self._best

    def _follow(self, pool: Pool) -> None:
        if self._relax is not None and self._best.is_feasible:
            pool.limit = min(pool.limit, self._limit_for(self._target()))
        self._show()
