"""The goal of a path: the best subsets of every size."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from ..._common.arrays import Floats
from ..._core.pool import Candidate, Pool
from ..._core.problem import Problem
from ..._core.rounding import BACKWARD_ERROR
from ..solver import Solver

FIRST_SWAPS_SHARE = 0.25  # of the time limit, for swaps at all sizes before any is searched
CLEARLY_INDEPENDENT = 1e6  # a column this many times its noise from the others needs no pivoting


class Fit(NamedTuple):
    subset: Candidate
    coefficients: Floats  # by column of the problem


@dataclass(frozen=True)
class PathEntry:
    fit: Fit
    place: int  # 1 for the best of its size, 2 for the runner-up
    proved: bool


class EverySize:
    """Sizes run from 1, or from the forced units, to `most` or to the rank."""

    def __init__(self, solver: Solver, most: int, n_best: int, *, independent_only: bool) -> None:
        self._solver, self._incumbents = solver, solver.incumbents
        self._problem, self._effort = solver.context.problem, solver.context.effort
        problem = self._problem
        n_forced = len(problem.forced)
        wasted = max(n_forced - self._incumbents.evaluate(problem.forced).rank, 0)
        self._largest = min(most, problem.n_units, problem.rank + wasted)
        self._pools = {
            size: Pool(size, n_best=n_best, least_rank=(size - wasted) * independent_only)
            for size in range(min(max(n_forced, 1), self._largest), self._largest + 1)
        }
        self._proved: set[int] = set()

    def pursue(self) -> list[PathEntry]:
        """Ordered by size, and then by place."""
        greedy = self._start_greedily()
        for size in self._pools:
            if self._effort.seconds_left() > (1 - FIRST_SWAPS_SHARE) * self._effort.time_limit:
                self._incumbents.polish(size)
        self._prove_sizes()
        self._show(last=True)
        return [entry for size in self._pools for entry in self._entries(size, greedy[size])]

    def _start_greedily(self) -> dict[int, Fit]:
        """A subset for every size, so that a stopped run cannot leave one empty."""
        order = self._incumbents.forward_order(self._largest)
        greedy = _nested_fits(self._problem, order)
        for size, pool in self._pools.items():
            if size not in greedy:
                greedy[size] = self._fit(self._incumbents.evaluate(order[:size]))
            self._incumbents.add(greedy[size].subset)
            pool.add(greedy[size].subset)
        return greedy

    def _prove_sizes(self) -> None:
        """Sizes get harder toward the middle, so go on from whichever end was cheaper."""
        problem, effort = self._problem, self._effort
        waiting, last_work = deque(self._pools), [0.0, math.inf]
        while waiting and not effort.stopped():
            end = int(last_work[1] < last_work[0])
            if last_work[1] == math.inf:  # The top end is untried, and easy only near all units.
                end = int(problem.n_units - waiting[-1] < waiting[0] - len(problem.forced))
            size, before = waiting.pop() if end else waiting.popleft(), effort.work
            if self._solver.fill(self._pools[size], self._show):
                self._proved.add(size)
            last_work[end] = effort.work - before

    def _entries(self, size: int, greedy: Fit) -> Iterator[PathEntry]:
        pool, proved = self._pools[size], size in self._proved
        if not proved:
            pool.add(self._incumbents.best[size])
        subsets = pool.candidates or ([] if proved else [greedy.subset])
        for place, subset in enumerate(subsets, 1):
            yield PathEntry(greedy if subset is greedy.subset else self._fit(subset), place, proved)

    def _fit(self, subset: Candidate) -> Fit:
        return Fit(subset, self._incumbents.coefficients(subset))

    def _show(self, *, last: bool = False) -> None:
        proved = f"{len(self._proved)} of {len(self._pools)} sizes proved"
        self._solver.progress.show(f"{self._effort.nodes:,} nodes, {proved}", last=last)


def _nested_fits(problem: Problem, order: list[int]) -> dict[int, Fit]:
    """Fit each leading part of `order` from one QR, for as long as it is well conditioned."""
    if problem.ridge is not None or problem.n_columns == 0 or not order:
        return {}
    spans = [np.arange(problem.starts[unit], problem.starts[unit + 1]) for unit in order]
    columns = np.concatenate(spans)[: problem.matrix.shape[1]]
    (R,) = qr(problem.matrix[[*columns, -1]].T, mode="r", check_finite=False)
    is_sound = np.abs(R.diagonal()[: len(columns)]) > CLEARLY_INDEPENDENT * problem.noise[columns]
    count = int(np.minimum.accumulate(is_sound).sum())
    if count == 0:
        return {}
    fits = np.cumsum(solve_triangular(R[:count, :count], np.diag(R[:count, -1])), axis=1)
    norms = np.sqrt(np.cumsum(np.r_[R[:, -1], 0][::-1] ** 2)[::-1])
    found = {}
    for size, k in enumerate(np.cumsum([len(span) for span in spans]).tolist(), 1):
        if 0 < k <= count:
            norm = float(norms[k])
            error = BACKWARD_ERROR * (1 + float(np.linalg.norm(fits[:, k - 1])))
            coefficients = np.zeros(problem.n_columns)
            coefficients[columns[:count]] = fits[:, k - 1]
            subset = Candidate(tuple(sorted(order[:size])), norm, norm - 2 * error, norm + error, k)
            found[size] = Fit(subset, coefficients)
    return found
