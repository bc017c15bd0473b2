"""What a finished tree shows: a floor under the residual norm, or under the score."""

from typing import NamedTuple

from .._core.problem import Problem
from .._core.rounding import HIGHEST_NORM, SINGULAR_MARGIN, SLIVER

ONE_COUNT_LEAF = b"\0"  # the proof that all the units together fit no better than a floor


class Floor(NamedTuple):
    """Every subset within `size` has a residual norm above `level`.

    For a criterion, `size` counts units, and the level is a score: each subset's norm is above the
    level over its factor, less `floor_margin`.
    """

    size: int
    level: float
    proof: bytes | None  # None if it was not recorded


def checker_margin(problem: Problem) -> float:
    """By this much a norm may differ in the checker, which reduces the data for itself."""
    from_q = 0.0 if problem.centre is None else float(problem.noise.max(initial=0))
    return 10 * SLIVER + 4 * from_q


def floor_margin(problem: Problem) -> float:
    """A floor is stated this much lower. Among dependent columns the checker needs more room."""
    problem = problem.tilted or problem
    if problem.constraints is not None:  # A node may be closed by one fit that attains its floor.
        return checker_margin(problem) + problem.floor_error
    return checker_margin(problem) + SINGULAR_MARGIN * (problem.rank < problem.n_columns)


def floor_of_everything(problem: Problem) -> Floor:
    """No subset fits better than all the units together."""
    norm = min(problem.full.low, HIGHEST_NORM) - floor_margin(problem)
    return Floor(problem.total_size, norm, ONE_COUNT_LEAF)
