"""A diagonal that can be taken out of the Gram matrix, for the ridge bound."""

from dataclasses import replace

import numpy as np

from .._common.arrays import Floats
from .._common.budget import Budget
from .._common.tuning import current_tuning
from .._core.problem import Problem
from .._core.rounding import EPSILON
from .factorisations import cholesky, gram_of_triangle, least_singular_value

SHARES = (0.85, 0.5)  # of the estimate of the least eigenvalue, which is too high; tried in turn
LEAST_SPARE = 1e-3  # less would close no node
CHECKER_ROOM = 16  # in worst-case errors of a Cholesky factorisation


def with_diagonal(problem: Problem, penalties: Floats, budget: Budget) -> Problem:
    """`penalties` is by column, whether the matrix holds them or not."""
    if problem.ridge is not None:
        return replace(problem, diagonal=problem.ridge)
    tuning, spare = current_tuning(), 0.0
    if problem.constraints is not None or problem.n_columns < tuning.ridge_tree_columns:
        return problem
    assert problem.ranks is not None
    if problem.n_columns >= tuning.spare_diagonal_columns and problem.ranks.add_up:
        spare = _spare(problem.matrix[:-1, : problem.n_columns].T, penalties, budget)
    if not (spare or penalties.all()):
        return problem
    return replace(problem, diagonal=penalties + spare, spare_diagonal=spare)


def _spare(R: Floats, penalties: Floats, budget: Budget) -> float:
    """A number that R'R less the penalties has no eigenvalue below, or 0."""
    least = least_singular_value(np.asfortranarray(R), np.ones(len(R))) ** 2 - penalties.max()
    if not least > LEAST_SPARE:
        return 0.0
    gram, room = gram_of_triangle(R, budget), CHECKER_ROOM * EPSILON * (len(R) + 8) ** 2
    squares = gram.diagonal() - penalties - room
    for share in SHARES:
        spare = float(np.float32(share * least))  # as the proof holds it
        np.fill_diagonal(gram, squares - spare)
        if cholesky(gram, budget) is not None:
            return spare
    return 0.0
