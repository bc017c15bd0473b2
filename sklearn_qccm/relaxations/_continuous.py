"""The continuous relaxation (3.5) and its dual (3.10)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats, Mask
from sklearn_qccm.relaxations._conic import check_solver, solve_conic
from sklearn_qccm.relaxations._problem import Problem, check_problem, scatter


@dataclass(frozen=True, eq=False)
class ContinuousRelaxation:
    """The result of `continuous_relaxation`.

    Attributes
    ----------
    lower_bound : int
        No feasible point has fewer nonzeros: the number forced, plus `dual_value` rounded up.
    solver_value : float
        The solver's value of (3.5) over the variables that are not forced. It is not a bound.
    dual_value : float
        ``c' dual - sqrt(gamma dual' inv(Q) dual)``, less an allowance for rounding.
    dual : ndarray of shape (n,)
        The witness: a feasible point of (3.10), zero at the forced variables.
    x : ndarray of shape (n,)
        The solver's minimiser of (3.5), with the forced variables at their best values.
    forced : ndarray of bool, shape (n,)
        The variables that fail test (2.4), and so are nonzero at every feasible point.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.relaxations import continuous_relaxation
    >>> relaxation = continuous_relaxation(np.eye(3), [2.0, 0.9, 0.9], 1.0)
    >>> relaxation.forced
    array([ True, False, False])
    >>> round(relaxation.dual_value, 3)
    0.203
    """

    lower_bound: int
    solver_value: float
    dual_value: float
    dual: Floats
    x: Floats
    forced: Mask


def continuous_relaxation(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, solver: str = "auto"
) -> ContinuousRelaxation:
    """Bound the least number of nonzeros by a weighted 1-norm.

    Minimises ``sum(max(x, 0) / B_plus + max(-x, 0) / B_minus)`` over the ellipsoid
    ``(x - c)' Q (x - c) <= gamma``, which reaches from ``-B_minus`` to ``B_plus`` along the axes.
    This is (3.5) with the constants (3.2). Variables that fail test (2.4) are eliminated first.
    The bound comes from a feasible point of the dual (3.10), never from the solver's value.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid.
    gamma : float
        Largest loss allowed.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver. "auto" is Clarabel.

    Returns
    -------
    ContinuousRelaxation
        The bound and its witness.

    Raises
    ------
    ValueError
        If Q is not positive definite to working precision.
    RuntimeError
        If the conic solver fails.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.relaxations import continuous_relaxation
    >>> continuous_relaxation(np.eye(10), np.ones(10), 1.5).lower_bound  # the minimum is 9
    3
    """
    check_solver(solver)
    problem = check_problem(Q, c, gamma).widened()
    forced, free = problem.without_forced()
    solver_value, x_free, dual = solve_continuous(free, solver)
    value = dual_value(free, dual)
    x = scatter(x_free, ~forced)
    x += Problem(problem.R, problem.c - x, problem.gamma, problem.margin).refit(forced)
    return ContinuousRelaxation(
        lower_bound=int(forced.sum()) + math.ceil(value),
        solver_value=solver_value,
        dual_value=value,
        dual=scatter(dual, ~forced),
        x=x,
        forced=forced,
    )


def solve_continuous(problem: Problem, solver: str) -> tuple[float, Floats, Floats]:
    """The solver's value, its minimiser and a feasible dual point, when nothing is forced."""
    import cvxpy as cp

    origin = np.zeros(problem.n)
    if problem.loss(origin) <= problem.gamma:
        return 0.0, origin, origin
    # In units of the ellipsoid's half-widths, gamma is 1 and it reaches from c - 1 to c + 1.
    half_width = np.sqrt(problem.gamma * np.diag(problem.P))
    R = problem.R * half_width / math.sqrt(problem.gamma)
    c = problem.c / half_width
    reach_up, reach_down = np.maximum(1 + c, 0), np.maximum(1 - c, 0)

    # The indicators are the unknowns, so that a reach of zero needs no division.
    up, down = cp.Variable(problem.n, nonneg=True), cp.Variable(problem.n, nonneg=True)
    x = cp.Variable(problem.n)
    link = x == cp.multiply(reach_up, up) - cp.multiply(reach_down, down)
    program = cp.Problem(cp.Minimize(cp.sum(up + down)), [link, cp.norm(R @ (x - c)) <= 1])
    solver_value = solve_conic(program, "clarabel" if solver == "auto" else solver)

    dual = np.asarray(link.dual_value)
    dual = dual / np.maximum(1, np.maximum(dual * reach_up, -dual * reach_down))
    return solver_value, np.asarray(x.value) * half_width, dual / half_width


def dual_value(problem: Problem, dual: Floats) -> float:
    """The objective of (3.10), rounded towards zero."""
    spread = math.sqrt(problem.gamma) * np.linalg.norm(dual @ problem.inverse_factor)
    return max(0.0, float(problem.c @ dual - spread) * (1 - problem.margin))
