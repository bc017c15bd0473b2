"""The best subset seen of each size, whoever found it."""

from collections.abc import Callable, Collection
from functools import reduce

import numpy as np

from .._common.arrays import Floats
from .._core.arithmetic.fitter import Fitter
from .._core.pool import Candidate, Limit
from .context import Context


class Incumbents:
    def __init__(self, context: Context) -> None:
        self._problem, self._workspace = context.problem, context.workspace
        self._fitter = Fitter(context.workspace.data)
        self.best: dict[int, Candidate] = {}
        self.most_units = self._problem.n_units
        self._limit: Limit | None = None
        # Kept apart, because the winner of a tie may miss a limit that the loser meets.
        self.smallest: Candidate | None = None  # the best that meets the limit
        self.observer: Callable[[Candidate], object] = lambda _: None  # sees every subset

    def add(self, candidate: Candidate) -> None:
        size = candidate.size
        if not candidate.is_feasible or len(candidate.units) > self.most_units:
            return
        if size not in self.best or candidate.beats(self.best[size]):
            self.best[size] = candidate
        self.observer(candidate)
        if self._limit is None or not self._limit.accepts(candidate):
            return
        known = self.smallest or candidate
        if size <= known.size and (size < known.size or not known.beats(candidate)):
            self.smallest = candidate

    def aim_at(self, limit: Limit) -> None:
        self._limit, self.smallest = limit, None
        for candidate in [*self.best.values(), self._problem.fullest]:
            self.add(candidate)

    def best_within(self, size: int) -> Candidate | None:
        """The best known subset that a pool of this size takes."""
        if not self._problem.size_is_ceiling:
            return self.best.get(size)
        known = [found for known_size, found in self.best.items() if known_size <= size]
        return reduce(lambda a, b: b if b.beats(a) else a, known) if known else None

    def nearest(self, size: int) -> tuple[int, ...]:
        """The known units that are nearest in size, with the larger subset first."""
        nearest = min(self.best, key=lambda known: (abs(known - size), -known), default=None)
        return self._problem.forced if nearest is None else self.best[nearest].units

    def evaluate(self, units: Collection[int]) -> Candidate:
        """Of the part that the rules allow."""
        candidate = self._workspace.fit(self._fitter, units)
        self.add(candidate)
        return candidate

    def floor_of(self, units: Collection[int]) -> Candidate:
        """The fit of all these units together, which the rules need not allow."""
        return self._fitter.evaluate(units)

    def coefficients(self, subset: Candidate) -> Floats:
        """By column of the problem, and zero outside the subset."""
        if subset is self._problem.full:
            return self._problem.full_coefficients
        coefficients = np.zeros(self._problem.n_columns)
        self._fitter.evaluate(subset.units)
        coefficients[self._problem.holds(subset.units)] = self._fitter.last_coefficients()
        return coefficients
