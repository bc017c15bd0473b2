"""Subsets that are each a unit larger than the last, from one factorisation."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from .._common.arrays import Floats
from .._core.pool import Candidate
from .._core.problem import Problem
from .._core.rounding import BACKWARD_ERROR, RANK_THRESHOLD

CLEARLY_INDEPENDENT = 1e6  # a column this many times its noise from the others needs no pivoting


class Fit(NamedTuple):
    subset: Candidate
    coefficients: Floats  # by column of the problem


def nested_fits(problem: Problem, order: list[int]) -> dict[int, Fit]:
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
            found[size] = Fit(problem.candidate(subset, subset.units), coefficients)
    return found


def earliest_basis(problem: Problem) -> list[int]:
    """The forced units, and then each unit that is clearly outside the span of those before it."""
    basis, rank = np.zeros((problem.rank, problem.matrix.shape[1])), 0
    units = dict.fromkeys(problem.forced)
    least = np.maximum(problem.noise, CLEARLY_INDEPENDENT * RANK_THRESHOLD)
    for unit in [*problem.forced, *range(problem.n_units)]:
        for column in range(problem.starts[unit], problem.starts[unit + 1]):
            if rank == problem.rank:
                return sorted(units)
            rest = problem.matrix[column]
            for _ in range(2):  # One pass of Gram-Schmidt leaves too much rounding error.
                rest = rest - basis[:rank] @ rest @ basis[:rank]
            if (length := np.linalg.norm(rest)) > least[column]:
                basis[rank], rank, units[unit] = rest / length, rank + 1, None
    return sorted(units)
