"""How close the diagonal relaxation must come (sections 4.3 to 4.5).

Every theorem has one shape. For some weights, with S_K the sum of the K smallest, dropping those
K variables loses at most ``upper(K) S_K``, while ``E_d(K) >= lower S_K``.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from sklearn_qccm._common.arrays import Floats, Mask
from sklearn_qccm._common.parameters import check_number
from sklearn_qccm.relaxations._ellipsoid import check_floats
from sklearn_qccm.relaxations._problem import SLIVER, Problem, check_problem

# The relative rounding error that is allowed for each term of a sum.
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Guarantee:
    """Bounds on K*, the most zeros at a feasible point, and K_d, the diagonal relaxation's most.

    They satisfy ``min_dropped <= K* <= K_d <= max_dropped``.

    Attributes
    ----------
    min_dropped : int
        The paper's underlined K.
    max_dropped : int
        The paper's overlined K.
    ratio_bound : float
        The theorem's closed-form bound on ``max_dropped / min_dropped``, and so on ``K_d / K*``.
        It is infinite if `min_dropped` is 0 and `max_dropped` is not.
    probability : float
        The least chance that `min_dropped` and `ratio_bound` hold. It is 1 except in
        `probabilistic_guarantee`.

    Examples
    --------
    >>> from sklearn_qccm.theory import eigenvalue_guarantee, extreme_instance
    >>> eigenvalue_guarantee(*extreme_instance(8, "eigenvalue_tight"))
    Guarantee(min_dropped=5, max_dropped=8, ratio_bound=1.8, probability=1.0)
    """

    min_dropped: int
    max_dropped: int
    ratio_bound: float
    probability: float = 1.0


def eigenvalue_guarantee(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, scaling: ArrayLike | None = None
) -> Guarantee:
    """Bound the number of zeros by extreme eigenvalues (Theorem 4.2 and Corollary 4.3).

    It holds for every positive definite Q, and is strongest when Q is well conditioned.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    scaling : array-like of shape (n,), default=None
        The nonzero diagonal of S in Corollary 4.3: the theorem is applied to ``inv(S) Q inv(S)``
        and ``S c``. The square root of Q's diagonal is a natural choice.

    Returns
    -------
    Guarantee
        The bounds (4.7) and (4.8).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import eigenvalue_guarantee
    >>> Q, c = np.diag([1.0, 4.0, 9.0]), np.ones(3)
    >>> eigenvalue_guarantee(Q, c, 5.5).max_dropped
    3
    >>> eigenvalue_guarantee(Q, c, 5.5, scaling=[1, 2, 3]).max_dropped
    2
    """
    problem = _rescale(check_problem(Q, c, gamma), scaling)

    def largest_schur_eigenvalue(drop: Mask) -> float:
        return _squared_norm(problem.restrict(~drop, np.zeros_like(drop)).R)

    return _sandwich(problem, problem.c**2, largest_schur_eigenvalue, _least_eigenvalue(problem))


def probabilistic_guarantee(Q: ArrayLike, c: ArrayLike, gamma: float, epsilon: float) -> Guarantee:
    """Bound the number of zeros by the mean eigenvalue, with a stated probability (Theorem 4.4).

    The theorem assumes that Q's eigenvectors were drawn uniformly at random, independently of c.
    One matrix cannot show that, so it is not checked: for any other Q, only `max_dropped` is a
    bound, unless `probability` is 1.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    epsilon : float
        ``1 + epsilon`` times the mean eigenvalue stands in for the largest one in (4.7a) and
        (4.8). A larger value gives weaker bounds that are more likely to hold.

    Returns
    -------
    Guarantee
        The bounds, and the probability (4.12).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import probabilistic_guarantee, random_spectrum_instance
    >>> Q = random_spectrum_instance(100, "1/lambda^2", random_state=0).Q
    >>> guarantee = probabilistic_guarantee(Q, np.full(100, 0.05), 1.0, epsilon=1.0)
    >>> guarantee.min_dropped, round(guarantee.probability, 2)
    (29, 0.63)
    """
    problem = check_problem(Q, c, gamma)
    check_number("epsilon", epsilon, least=0)
    epsilon = float(epsilon)
    eigenvalues = np.linalg.eigvalsh(problem.Q)
    factor = (1 + epsilon) * float(eigenvalues.mean())
    guarantee = _sandwich(problem, problem.c**2, lambda _: factor, _least_eigenvalue(problem))
    return replace(guarantee, probability=_probability(eigenvalues / eigenvalues.mean(), epsilon))


def dominance_guarantee(Q: ArrayLike, c: ArrayLike, gamma: float) -> Guarantee:
    """Bound the number of zeros when Q is diagonally dominant (Theorem 4.5).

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
    Guarantee
        The bounds (4.18) and (4.19).

    Raises
    ------
    ValueError
        If Q is not dominant in the sense of (4.17): scaled to a unit diagonal, the other entries
        of each row must sum to less than 1 in magnitude.

    Examples
    --------
    >>> from sklearn_qccm.theory import dominance_guarantee, extreme_instance
    >>> dominance_guarantee(*extreme_instance(6, "dominance_tight"))
    Guarantee(min_dropped=5, max_dropped=6, ratio_bound=1.4, probability=1.0)
    """
    problem = check_problem(Q, c, gamma)
    diagonal = np.diag(problem.Q)
    coupling = np.abs(problem.Q) / np.sqrt(np.outer(diagonal, diagonal))
    np.fill_diagonal(coupling, 0)
    row_sum = float(coupling.sum(axis=1).max()) + problem.n**2 * _ROUNDING
    if row_sum >= 1:
        raise ValueError(
            "Theorem 4.5 does not apply: Q is not diagonally dominant. Scaled to a unit diagonal, "
            f"its largest off-diagonal row sum is {row_sum:.4g}, which is not below 1."
        )

    def gershgorin(drop: Mask) -> float:
        return 1 + float(coupling[np.ix_(drop, drop)].sum(axis=1).max())

    return _sandwich(problem, diagonal * problem.c**2, gershgorin, 1 - row_sum)


def alignment_guarantee(
    Q: ArrayLike, c: ArrayLike, gamma: float, *, scaling: ArrayLike | None = None
) -> Guarantee:
    """Bound the number of zeros when the ellipsoid is nearly axis-aligned (Theorem 4.7).

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    scaling : array-like of shape (n,), default=None
        As in `eigenvalue_guarantee`.

    Returns
    -------
    Guarantee
        The bounds (4.20) and (4.21).

    Raises
    ------
    ValueError
        If ``kappa rho >= 1``, where kappa is Q's condition number and rho is the spectral radius
        of ``V - I``. The eigenvectors V are ordered, signed and rotated to lie near I.

    Examples
    --------
    >>> from sklearn_qccm.theory import alignment_guarantee
    >>> alignment_guarantee([[2, 0.01], [0.01, 1]], [1, 1], 1.5)
    Guarantee(min_dropped=1, max_dropped=1, ratio_bound=2.0, probability=1.0)
    """
    problem = _rescale(check_problem(Q, c, gamma), scaling)
    eigenvalues, eigenvectors = _aligned_eigenpairs(problem.Q)
    kappa = float(eigenvalues.max()) / _least_eigenvalue(problem)
    rho = float(np.linalg.norm(eigenvectors - np.eye(problem.n), 2)) + problem.n**2 * _ROUNDING
    if kappa * rho >= 1:
        raise ValueError(
            "Theorem 4.7 does not apply: the ellipsoid is not nearly axis-aligned. The condition "
            f"number {kappa:.4g} times the misalignment {rho:.4g} is not below 1."
        )
    upper = 1 + kappa * (rho + rho**2)
    return _sandwich(problem, eigenvalues * problem.c**2, lambda _: upper, 1 - kappa * rho)


def _sandwich(
    problem: Problem, weights: Floats, upper: Callable[[Mask], float], lower: float
) -> Guarantee:
    """The theorems' common step. `upper` must not fall as its set of drops grows."""
    order = np.argsort(weights, kind="stable")
    place, sums = np.argsort(order), np.cumsum(weights[order])

    def may_be_infeasible(n_dropped: int) -> bool:
        loss = upper(place < n_dropped) * sums[n_dropped - 1]
        return bool(loss * (1 + problem.margin - SLIVER) > problem.gamma * (1 + SLIVER))

    least = bisect_left(range(1, problem.n + 1), True, key=may_be_infeasible)
    most = max(least, int(np.count_nonzero(lower * sums <= problem.widened().gamma)))
    if least == problem.n or most == 0:
        return Guarantee(least, most, 1.0)
    if least == 0:
        return Guarantee(least, most, math.inf)
    # Rounding must not lift an exact integer to the next one, nor take the result below `most`.
    closed_form = math.ceil((least + 1) * upper(place <= least) / lower * (1 - SLIVER)) - 1
    return Guarantee(least, most, max(closed_form, most) / least)


def _probability(eigenvalues: Floats, epsilon: float) -> float:
    """The Chernoff bound (4.12), for eigenvalues of mean 1."""
    headroom = float(eigenvalues.max()) - 1 - epsilon
    if headroom <= 0:
        return 1.0
    second_moment = epsilon**2 + float(eigenvalues.var())
    # The second term is the smaller one exactly on the interval (4.13).
    rate = min(epsilon**2 / second_moment, epsilon / headroom) if epsilon else 0
    return -math.expm1(-len(eigenvalues) * rate / 8)


def _aligned_eigenpairs(Q: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenvectors, with the j-th vector matched to the j-th axis."""
    eigenvalues, vectors = np.linalg.eigh(Q)
    is_new = np.diff(eigenvalues, prepend=-np.inf) > len(Q) * _ROUNDING * eigenvalues[-1]
    eigenspace = np.cumsum(is_new)
    overlap = vectors**2 @ np.equal.outer(eigenspace, eigenspace)
    _, matched = linear_sum_assignment(overlap, maximize=True)
    vectors, eigenspace = vectors[:, matched], eigenspace[matched]
    for label in np.unique(eigenspace):
        # Any basis of an eigenspace will do. Procrustes finds the one nearest to its axes.
        axes = eigenspace == label
        left, _, right = np.linalg.svd(vectors[np.ix_(axes, axes)])
        vectors[:, axes] = vectors[:, axes] @ (left @ right).T
    return eigenvalues[matched], vectors


def _rescale(problem: Problem, scaling: ArrayLike | None) -> Problem:
    if scaling is None:
        return problem
    scale = check_floats(scaling, "scaling")
    if scale.shape != (problem.n,) or not scale.all():
        raise ValueError(f"scaling must be a vector of {problem.n} nonzero numbers.")
    return replace(problem, R=problem.R / scale, c=problem.c * scale)


def _least_eigenvalue(problem: Problem) -> float:
    # As the largest eigenvalue of inv(Q), it has a small relative error.
    return 1 / _squared_norm(problem.inverse_factor)


def _squared_norm(matrix: Floats) -> float:
    return float(np.linalg.norm(matrix, 2)) ** 2
