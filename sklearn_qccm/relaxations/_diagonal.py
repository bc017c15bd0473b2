"""Lower bounds on the size from the diagonal relaxation, concentric or shifted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats, Mask
from sklearn_qccm.relaxations._bisection import bisect
from sklearn_qccm.relaxations._conic import check_solver
from sklearn_qccm.relaxations._problem import check_problem, scatter


@dataclass(frozen=True, eq=False)
class DiagonalRelaxation:
    """The result of `diagonal_relaxation` or `shifted_relaxation`.

    Attributes
    ----------
    lower_bound : int
        No feasible point has fewer nonzeros. It counts the forced variables, and the paper's
        K_d is ``n - lower_bound``.
    solver_value : float
        The solver's value of the program that gave the witness. It is not a bound.
    n_dropped : int
        The number of drops K in that program.
    diagonal : ndarray of shape (n,)
        The witness d >= 0, with ``Q - diag(d)`` positive definite. Zero where forced.
    shift : ndarray of shape (n,)
        The witness t of `shifted_loss_bound`. For `diagonal_relaxation` it is ``diagonal * c``.
    forced : ndarray of bool, shape (n,)
        The variables that fail test (2.4), and so are nonzero at every feasible point.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.relaxations import diagonal_relaxation
    >>> Q = np.array([[2.0, 1.0], [1.0, 2.0]])
    >>> relaxation = diagonal_relaxation(Q, [1.0, 1.0], 1.8)
    >>> relaxation.lower_bound, relaxation.diagonal.round(3)
    (1, array([1., 1.]))
    """

    lower_bound: int
    solver_value: float
    n_dropped: int
    diagonal: Floats
    shift: Floats
    forced: Mask


def diagonal_relaxation(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, solver: str = "auto"
) -> DiagonalRelaxation:
    """Bound the least number of nonzeros by the best enclosing axis-aligned ellipsoid.

    Eliminates the variables that fail test (2.4), then bisects for the largest K with
    ``E_d(K) <= gamma``, where E_d is the semidefinite program (4.4) of `diagonal_loss_bound`.
    The bound comes from a diagonal repaired to be feasible, never from the solver's value.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver. "auto" is Clarabel up to 30 free variables, and SCS beyond.

    Returns
    -------
    DiagonalRelaxation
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
    >>> from sklearn_qccm.relaxations import diagonal_relaxation
    >>> diagonal_relaxation(np.eye(10), np.ones(10), 1.5).lower_bound  # exact for a diagonal Q
    9
    """
    return _relax(Q, c, gamma, shifted=False, solver=solver)


def shifted_relaxation(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, solver: str = "auto"
) -> DiagonalRelaxation:
    """Bound the least number of nonzeros by a diagonal relaxation whose centre may move.

    This is `diagonal_relaxation` with the program of `shifted_loss_bound` in place of (4.4),
    which is at least as strong.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver. "auto" is Clarabel up to 30 free variables, and SCS beyond.

    Returns
    -------
    DiagonalRelaxation
        The bound and its witness.

    Raises
    ------
    ValueError
        If Q is not positive definite to working precision.
    RuntimeError
        If the conic solver fails.

    Examples
    --------
    >>> from sklearn_qccm.relaxations import diagonal_relaxation, shifted_relaxation
    >>> from sklearn_qccm.theory import extreme_instance
    >>> instance = extreme_instance(10, "continuous_best")  # the minimum is 5
    >>> diagonal_relaxation(*instance).lower_bound, shifted_relaxation(*instance).lower_bound
    (0, 5)
    """
    return _relax(Q, c, gamma, shifted=True, solver=solver)


def _relax(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, shifted: bool, solver: str
) -> DiagonalRelaxation:
    check_solver(solver)
    forced, free = check_problem(Q, c, gamma).widened().without_forced()
    n = len(forced)
    if free.n == 0:
        return DiagonalRelaxation(n, 0.0, 0, np.zeros(n), np.zeros(n), forced)
    probes = list(bisect(free, 0, free.n, shifted=shifted, solver=solver))
    best = min(reversed(probes), key=lambda probe: probe.max_dropped)
    return DiagonalRelaxation(
        lower_bound=n - best.max_dropped,
        solver_value=best.solver_value,
        n_dropped=best.n_dropped,
        diagonal=scatter(best.witness.diagonal, ~forced),
        shift=scatter(best.witness.shift, ~forced),
        forced=forced,
    )
