"""The search of a path where the best subset within a size may be a smaller one."""

import math
from collections.abc import Iterator

import numpy as np

from ..._core.pool import Candidate, Pool
from ..._core.rounding import BACKWARD_ERROR
from ..floors import checker_margin
from .every_size import EverySize, PathEntry
from .least_score import no_subset_error


class ImprovingSizes(EverySize):
    """Lists sizes by the same rule. Runners-up take a second search of each size that improves."""

    def _largest_searched(self) -> int:
        problem = self._problem
        is_enough = problem.is_fullest_best and not problem.fullest.has_failed
        return min(self._most, len(problem.fullest.units) if is_enough else problem.n_units)

    def _new_pool(self, size: int, least_rank: int) -> Pool:
        return Pool(size)

    def pursue(self) -> list[PathEntry]:
        self._incumbents.add(self._problem.fullest)
        with self._solver.searching():
            self._solver.greedy.start_sizes(self._largest)
            self._solver.greedy.polish_sizes(self._pools)
            self._prove_sizes()
        self._wrap_up()
        ranked = [self._ranked(best) for best in self._improving()]
        self._show(last=True)
        if not ranked:
            raise no_subset_error(self._problem, self._most, self._budget.stopped())
        entries = [entry for of_size in ranked for entry in of_size]
        entries += self._ties_with_full_fit(ranked[-1][0])
        # The empty subset has a row only if no other does.
        return [entry for entry in entries if entry.fit.subset.units] or entries

    def adopt(self, subset: Candidate, *, is_best: bool) -> None:
        self._incumbents.add(subset)
        super().adopt(subset, is_best=is_best)

    def _improving(self) -> list[Candidate]:
        found: list[Candidate] = []
        for size, pool in self._pools.items():
            if (known := self._incumbents.best_within(size)) is not None:
                pool.add(known)
            for best in pool.candidates:
                is_new = not found or len(best.units) > len(found[-1].units)
                if is_new and (
                    not found or best.high < found[-1].low - checker_margin(self._problem)
                ):
                    found.append(best)
        return found

    def _ties_with_full_fit(self, entry: PathEntry) -> Iterator[PathEntry]:
        """Once no constraint or rule costs anything, more units leave the fit as it is."""
        problem, subset = self._problem, entry.fit.subset
        if subset.norm > math.sqrt(problem.floor) + checker_margin(problem):
            return
        waiting, ranks = list(range(problem.n_units)), problem.ranks
        assert ranks is not None
        while len(subset.units) < self._last:
            if (unit := next((u for u in waiting if self._may_join(u, subset)), None)) is None:
                return
            waiting.remove(unit)
            units = tuple(sorted([*subset.units, unit]))
            rank = ranks.of(units, self._incumbents.floor_of(units).rank - ranks.hidden_in(units))
            if rank > subset.rank or not (self._independent_only or self._is_copy(unit, subset)):
                subset = subset._replace(units=units, rank=rank)
                yield PathEntry(entry.fit._replace(subset=subset), 1, entry.proved)

    def _may_join(self, unit: int, subset: Candidate) -> bool:
        allowed = self._solver.context.workspace.allowed_part([*subset.units, unit])
        return len(set(allowed)) > len(subset.units)

    def _is_copy(self, unit: int, subset: Candidate) -> bool:
        """Whether presolve would have left it out, but for a bound or a rule."""
        problem = self._problem
        is_alone = np.diff(problem.starts) == 1
        is_alone[list(problem.forced)] = False
        if self._n_best > 1 or problem.ridge is not None or not is_alone[unit]:
            return False
        column = problem.matrix[problem.starts[unit]]
        others = problem.matrix[[problem.starts[u] for u in subset.units if is_alone[u]]]
        distances = np.linalg.norm(column - (others @ column)[:, None] * others, axis=1)
        return bool((distances <= BACKWARD_ERROR / 2).any())

    def _ranked(self, best: Candidate) -> list[PathEntry]:
        size = len(best.units)
        pool, proved = Pool(size, n_best=self._n_best, least_size=size), size not in self.unproved
        pool.add(best)
        if self._n_best > 1 and proved and size:
            proved, self._solver.swaps.aims = False, []
            with self._solver.searching():
                proved = not self._budget.stopped() and bool(self._solver.fill(pool, self._show))
            if not proved:
                self._searched.discard(size)
        return [
            PathEntry(self._fit(subset), place, proved)
            for place, subset in enumerate(pool.candidates, 1)
        ]
