"""The best subsets of every size, from one problem and one store of incumbents."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from .._core.pool import Candidate, Pool
from .._core.problem import Floats, Problem
from .._core.rounding import BACKWARD_ERROR
from .solver import Solver


@dataclass(frozen=True)
class Ranked:
    subset: Candidate
    coefficients: Floats  # by column of the problem
    rank: int  # 1 for the best of its size
    proved: bool


def best_of_each_size(
    solver: Solver, most: int, n_best: int, *, independent_only: bool
) -> list[Ranked]:
    """Sizes run from 1, or from the forced units, to `most` or to the rank."""
    problem, effort, incumbents = solver.context.problem, solver.context.effort, solver.incumbents
    n_forced = len(problem.forced)
    wasted = max(n_forced - incumbents.evaluate(problem.forced).rank, 0)
    largest = min(most, problem.n_units, problem.rank + wasted)
    sizes = range(min(max(n_forced, 1), largest), largest + 1)

    # First a subset for every size, so that a limit cannot leave one empty.
    order = incumbents.forward_order(largest)
    greedy = _nested_fits(problem, order)
    pools = {}
    for size in sizes:
        if size not in greedy:
            subset = incumbents.evaluate(order[:size])
            greedy[size] = subset, incumbents.coefficients(subset)
        incumbents.add(greedy[size][0])
        pools[size] = Pool(size, n_best=n_best, least_rank=(size - wasted) * independent_only)
        pools[size].add(greedy[size][0])
    for size in sizes:
        if effort.seconds_left() > 0.75 * effort.time_limit:
            incumbents.polish(size)

    proved: set[int] = set()

    def show(*, last: bool = False) -> None:
        text = f"{effort.nodes:,} nodes, {len(proved)} of {len(sizes)} sizes proved"
        solver.progress.show(text, last=last)

    # Sizes get harder toward the middle, so go on from whichever end was cheaper.
    waiting, last_work = deque(sizes), [0.0, math.inf]
    while waiting and not effort.stopped():
        end = int(last_work[1] < last_work[0])
        if last_work[1] == math.inf:  # The top end is untried, and easy only near all the units.
            end = int(problem.n_units - waiting[-1] < waiting[0] - n_forced)
        size, before = waiting.pop() if end else waiting.popleft(), effort.work
        if solver.fill(pools[size], show):
            proved.add(size)
        last_work[end] = effort.work - before
    show(last=True)

    rows = []
    for size, pool in pools.items():
        if size not in proved:
            pool.add(incumbents.best[size])
        subset, coefficients = greedy[size]
        for rank, found in enumerate(pool.candidates or [subset] * (size not in proved), 1):
            fitted = coefficients if found is subset else incumbents.coefficients(found)
            rows.append(Ranked(found, fitted, rank, size in proved))
    return rows


def _nested_fits(problem: Problem, order: list[int]) -> dict[int, tuple[Candidate, Floats]]:
    """Fit each leading part of `order` from one QR, for as long as it is well conditioned."""
    if problem.ridge is not None or problem.n_columns == 0 or not order:
        return {}
    spans = [np.arange(problem.starts[unit], problem.starts[unit + 1]) for unit in order]
    columns = np.concatenate(spans)[: problem.matrix.shape[1]]
    (R,) = qr(problem.matrix[[*columns, -1]].T, mode="r", check_finite=False)
    is_sound = np.abs(R.diagonal()[: len(columns)]) > 1e6 * problem.noise[columns]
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
            found[size] = subset, coefficients
    return found
