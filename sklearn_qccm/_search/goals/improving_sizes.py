"""The goal of a path where the rank does not say which sizes are worth listing."""

from ..._core.pool import Candidate, Pool
from ..floors import checker_margin
from ..solver import Solver
from .every_size import EverySize, PathEntry
from .least_score import no_subset_error


class ImprovingSizes(EverySize):
    """Lists the sizes whose best subset fits better than every smaller one."""

    def __init__(self, solver: Solver, most: int, n_best: int) -> None:
        super().__init__(solver, most, 1, independent_only=False)
        self._most, self._n_best = most, n_best

    def _largest_size(self, most: int, wasted: int) -> int:
        problem = self._problem
        return min(most, len(problem.fullest.units) if problem.is_fullest_best else problem.n_units)

    def pursue(self) -> list[PathEntry]:
        self._incumbents.add(self._problem.fullest)
        with self._solver.searching():
            self._solver.greedy.start_sizes(self._largest)
            self._solver.greedy.polish_sizes(self._pools)
            self._prove_sizes()
        self._wrap_up()
        entries = [entry for best in self._improving() for entry in self._ranked(best)]
        self._show(last=True)
        if not entries:
            raise no_subset_error(self._problem, self._most, self._budget.stopped())
        return entries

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
