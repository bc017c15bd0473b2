"""Backward greedy selection, the paper's source of feasible points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats, Mask
from sklearn_qccm.relaxations._problem import SLIVER, Problem, check_problem


@dataclass(frozen=True, eq=False)
class FeasiblePoint:
    """The result of `backward_greedy`.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The point of least loss on `support`.
    support : ndarray of bool, shape (n,)
        The variables kept.
    cardinality : int
        Their number.
    loss : float
        ``(x - c)' Q (x - c)``. Ties are feasible, so it may exceed gamma by a relative 1e-10.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import backward_greedy
    >>> point = backward_greedy(np.eye(3), [3.0, 2.0, 1.0], 2.0)
    >>> point.cardinality, point.loss
    (2, 1.0)
    """

    x: Floats
    support: Mask
    cardinality: int
    loss: float


def backward_greedy(Q: ArrayLike, c: ArrayLike, gamma: float) -> FeasiblePoint:
    """Drop the variable that adds least to the loss, for as long as the loss stays within gamma.

    The result is feasible, but need not have the fewest nonzeros.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.

    Returns
    -------
    FeasiblePoint
        The point where no further drop is feasible.

    Examples
    --------
    >>> from sklearn_qccm.theory import backward_greedy
    >>> backward_greedy([[2, 1], [1, 2]], [2, 1], 2.0).x
    array([2.5, 0. ])
    """
    problem = check_problem(Q, c, gamma)
    support = greedy_support(problem, problem.gamma * (1 + SLIVER))
    x = problem.refit(support)
    return FeasiblePoint(x, support, int(support.sum()), problem.loss(x))


def greedy_support(problem: Problem, cutoff: float) -> Mask:
    """The variables left when greedy drops have spent as much of `cutoff` as they can."""
    # inv(Q) = factor factor'. Pivoting on the factor keeps the diagonal of inv(Q) positive.
    factor, c = problem.inverse_factor.copy(), problem.c.copy()
    support = np.ones(problem.n, dtype=bool)
    while support.any():
        left = np.flatnonzero(support)
        costs = c[left] ** 2 / np.sum(factor[left] ** 2, axis=1)
        if costs.min() > cutoff:
            break
        cheapest = left[np.argmin(costs)]
        cutoff -= costs.min()
        support[cheapest] = False
        pivot = factor[cheapest]
        multipliers = factor @ pivot / (pivot @ pivot)
        c -= multipliers * c[cheapest]
        factor -= np.outer(multipliers, pivot)
    return support
