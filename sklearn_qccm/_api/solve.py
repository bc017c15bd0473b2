"""The solver without scikit-learn's conventions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._certificate.certificate import Certificate
from .._inputs.settings import DEFAULT_PROOF_BYTES, Settings
from .._reduction.ellipsoid import FactoredEllipsoid
from .._results.report import announce, bounds_of
from .._search.effort import Effort
from .._search.solver import Solver


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` returns. Its arrays are read-only.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The point of least loss on the support, and exactly zero elsewhere.
    support : ndarray of bool, shape (n,)
        A mask of the nonzero entries.
    cardinality : int
        Their number.
    loss : float
        ``(x - c)' Q (x - c)``.
    status : {"optimal", "time_limit", "node_limit", "numerical"}
        "optimal" only if the search finished.
    certificate : Certificate
        The bounds on the least cardinality, and their proof.
    n_nodes : int
        The nodes searched.

    Examples
    --------
    >>> from sklearn_qccm import solve
    >>> solve([[2, 1], [1, 2]], [1, 0.1], 0.1).support
    array([ True, False])
    """

    x: NDArray[np.float64]
    support: NDArray[np.bool_]
    cardinality: int
    loss: float
    status: str
    certificate: Certificate
    n_nodes: int


def solve(
    Q: ArrayLike,
    c: ArrayLike,
    gamma: float,
    *,
    bound: str = "auto",
    time_limit: float | None = 60.0,
    max_nodes: int | None = None,
    max_proof_bytes: int = DEFAULT_PROOF_BYTES,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> Solution:
    """Find the x with the fewest nonzeros such that ``(x - c)' Q (x - c) <= gamma``.

    Among those it returns the one of least loss, and among ties the earliest entries. A run that
    does not finish gives a ConvergenceWarning, and returns a feasible x with a true lower bound.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Symmetric and positive semidefinite. It may be singular.
    c : array-like of shape (n,)
        The centre of the ellipsoid.
    gamma : float
        The largest loss allowed, at least 0.
    bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose
        As in `MinCardinalityRegressor`.

    Returns
    -------
    Solution

    Examples
    --------
    >>> from sklearn_qccm import solve
    >>> found = solve([[2, 1], [1, 2]], [1, 0.1], 0.1)
    >>> found.x, found.status
    (array([1.05, 0.  ]), 'optimal')
    """
    settings = Settings(bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose)
    effort = Effort(settings)
    ellipsoid = FactoredEllipsoid(Q, c, gamma)
    problem = ellipsoid.problem
    answer = Solver(problem, settings, effort).fewest(ellipsoid.limit)
    announce(answer, settings, "change gamma")

    x = ellipsoid.point(answer.coefficients)
    support = np.zeros(len(x), dtype=bool)
    support[problem.unit_labels[list(answer.subset.units)]] = True
    x.flags.writeable = support.flags.writeable = False
    certificate = Certificate(
        problem="ellipsoid",
        n_features=len(x),
        support=tuple(np.flatnonzero(support).tolist()),
        limit=ellipsoid.gamma,
        **bounds_of(answer),
    )
    size, loss = certificate.upper_bound, ellipsoid.loss(x)
    return Solution(x, support, size, loss, answer.status, certificate, answer.n_nodes)
