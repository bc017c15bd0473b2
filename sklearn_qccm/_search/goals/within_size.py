"""The goal of a size: the best fit with at most so many units."""

from collections.abc import Iterator

from ..._core.pool import Pool
from .least_score import LeastScore, Need


class WithinSize(LeastScore):
    """Adding a unit never makes a fit worse, so only the largest size is searched."""

    def _factor(self, rank: int) -> float:
        return 1.0

    def _needs(self) -> Iterator[Need]:
        yield Need(self._root, self._most, 1.0)

    def _search(self) -> bool:
        size, incumbents = self._most, self._incumbents
        if size >= len(self._problem.full.units):
            self._best = self._full_fit()
            return True
        pool = Pool(size)
        self._best = incumbents.evaluate(incumbents.forward_order(size))
        if self._effort.stopped():
            return False
        try:
            floor = self._solver.fill(pool, lambda: self._follow(pool), proof_bytes=self._room)
        finally:
            self._best = pool.candidates[0] if pool.candidates else incumbents.best[size]
        if floor is not None:
            self._record(self._root, floor)
        return floor is not None

    def _follow(self, pool: Pool) -> None:
        self._best = pool.candidates[0]
        self._show()
