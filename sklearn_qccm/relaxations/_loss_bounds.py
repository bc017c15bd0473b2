"""Lower bounds on the loss at one size: E_d(K), and its shifted counterpart."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm._common.parameters import check_integer
from sklearn_qccm.relaxations._conic import check_solver
from sklearn_qccm.relaxations._problem import Problem, check_problem
from sklearn_qccm.relaxations._semidefinite import best_witness


@dataclass(frozen=True, eq=False)
class LossBound:
    """The result of `diagonal_loss_bound` or `shifted_loss_bound`.

    Attributes
    ----------
    loss : float
        No point of the given size has a lower loss. It is computed from the witness.
    solver_value : float
        The solver's value of the program. It may lie on either side of the optimum.
    diagonal : ndarray of shape (n,)
        The witness d >= 0, with ``Q - diag(d)`` positive definite.
    shift : ndarray of shape (n,)
        The witness t, zero where d is. For `diagonal_loss_bound` it is ``diagonal * c``.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.relaxations import diagonal_loss_bound
    >>> bound = diagonal_loss_bound(np.diag([1.0, 2.0]), [1.0, 1.0], 2)
    >>> round(bound.loss, 4), bound.diagonal.round(4)
    (3.0, array([1., 2.]))
    """

    loss: float
    solver_value: float
    diagonal: Floats
    shift: Floats


def diagonal_loss_bound(
    Q: ArrayLike, c: ArrayLike, n_dropped: int, *, solver: str = "auto"
) -> LossBound:
    """Compute E_d(K), the paper's bound on the loss of dropping any K variables.

    E_d(K) is the largest sum of the K smallest ``d_j c_j^2`` over ``0 <= diag(d) <= Q``: the
    semidefinite program (4.4). There is no gamma, so no variable is eliminated.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix of the loss ``(x - c)' Q (x - c)``.
    c : array-like of shape (n,)
        Centre.
    n_dropped : int
        K, from 0 to n.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver. "auto" is Clarabel up to 30 variables, and SCS beyond.

    Returns
    -------
    LossBound
        The bound and its witness.

    Examples
    --------
    >>> from sklearn_qccm.relaxations import diagonal_loss_bound
    >>> round(diagonal_loss_bound([[2, 1], [1, 2]], [1, 1], 1).loss, 4)  # the least loss is 1.5
    1.0
    """
    problem = check_problem(Q, c, 0)
    n_dropped = check_integer("n_dropped", n_dropped, least=0, most=problem.n)
    return _bound(problem, n_dropped, shifted=False, solver=solver)


def shifted_loss_bound(
    Q: ArrayLike, c: ArrayLike, budget: int, *, solver: str = "auto"
) -> LossBound:
    """Compute the perspective relaxation's bound on the loss of keeping at most `budget` variables.

    With ``b = Qc``, any d >= 0 that leaves ``Q - diag(d)`` positive definite, and any t, the
    loss is at least::

        c'Qc - (b - t)' inv(Q - diag(d)) (b - t) - (sum of the `budget` largest t_j^2 / d_j)

    A semidefinite program maximises this over d and t. At ``t = d * c`` it is the paper's bound.
    The search in `solve` climbs the same function, so this value is the most it can reach.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix of the loss ``(x - c)' Q (x - c)``.
    c : array-like of shape (n,)
        Centre.
    budget : int
        The most variables to keep, from 0 to n.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver. "auto" is Clarabel up to 30 variables, and SCS beyond.

    Returns
    -------
    LossBound
        The bound and its witness.

    Examples
    --------
    >>> from sklearn_qccm.relaxations import shifted_loss_bound
    >>> round(shifted_loss_bound([[2, 1], [1, 2]], [1, 1], 1).loss, 4)  # the least loss is 1.5
    1.5
    """
    problem = check_problem(Q, c, 0)
    budget = check_integer("budget", budget, least=0, most=problem.n)
    return _bound(problem, problem.n - budget, shifted=True, solver=solver)


def _bound(problem: Problem, n_dropped: int, *, shifted: bool, solver: str) -> LossBound:
    check_solver(solver)
    value, witness = best_witness(problem, n_dropped, shifted=shifted, solver=solver)
    return LossBound(float(witness.losses[n_dropped]), value, witness.diagonal, witness.shift)
