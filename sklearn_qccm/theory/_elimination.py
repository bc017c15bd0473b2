"""Variable elimination (section 2.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats, Mask
from sklearn_qccm.relaxations._problem import check_problem


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The result of `eliminate`: problem (2.5), in the free variables only.

    Attributes
    ----------
    Q : ndarray of shape (n_free, n_free)
        The matrix (2.6a).
    c : ndarray of shape (n_free,)
        The centre (2.6b).
    gamma : float
        The loss left to spend, (2.6c). It is negative if the drops are infeasible.
    free : ndarray of bool, shape (n,)
        Which of the original variables remain.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import eliminate
    >>> eliminate(np.eye(3), np.ones(3), 2.5, keep=[0]).free
    array([False,  True,  True])
    """

    Q: Floats
    c: Floats
    gamma: float
    free: Mask


def eliminate(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, keep: ArrayLike = (), drop: ArrayLike = ()
) -> Subproblem:
    """Remove the variables that are kept or dropped, leaving a smaller problem of the same form.

    A dropped variable is zero. A kept one counts as nonzero, and takes whichever value is best.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    keep, drop : array-like of int or of bool, default=()
        Two disjoint sets of variables, as indices or as masks.

    Returns
    -------
    Subproblem
        The problem in the other variables.

    Examples
    --------
    >>> from sklearn_qccm.theory import eliminate
    >>> rest = eliminate([[2, 1], [1, 2]], [1, 1], 2.0, drop=[0])
    >>> rest.c, round(rest.gamma, 6)
    (array([1.5]), 0.5)
    """
    problem = check_problem(Q, c, gamma)
    kept, dropped = _check_subset(keep, "keep", problem.n), _check_subset(drop, "drop", problem.n)
    if np.any(kept & dropped):
        both = np.flatnonzero(kept & dropped).tolist()
        raise ValueError(f"keep and drop must be disjoint, but both contain {both}.")
    rest = problem.restrict(kept, dropped)
    return Subproblem(rest.Q, rest.c, rest.gamma, ~(kept | dropped))


def forced_variables(Q: ArrayLike, c: ArrayLike, gamma: float) -> Mask:
    """Find the variables that are nonzero at every feasible point.

    These fail test (2.4): ``c_j^2 / inv(Q)_jj > gamma``, by more than rounding.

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
    ndarray of bool, shape (n,)
        The mask of those variables.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import forced_variables
    >>> forced_variables(np.eye(3), [2.0, 1.0, 0.5], 1.0)
    array([ True, False, False])
    """
    return check_problem(Q, c, gamma).widened().without_forced()[0]


def _check_subset(subset: ArrayLike, name: str, n: int) -> Mask:
    given = np.asarray(subset)
    if given.dtype == bool and given.shape == (n,):
        return given
    are_indices = given.ndim == 1 and (given.size == 0 or given.dtype.kind in "iu")
    if not are_indices or np.any((given < 0) | (given >= n)):
        raise ValueError(
            f"{name} must be a list of indices from 0 to {n - 1}, or a mask of length {n}; "
            f"got {subset!r}."
        )
    return np.isin(np.arange(n), given)
