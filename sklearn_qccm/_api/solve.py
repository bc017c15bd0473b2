"""The solver without scikit-learn's conventions."""

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.settings import DEFAULT_PROOF_BYTES, DEFAULT_TIME_LIMIT, Settings
from .._reduction.ellipsoid import FactoredEllipsoid
from .._results.certify import certify_ellipsoid
from .._results.outcomes import announce
from .._results.solution import Solution
from .._search.effort import Effort
from .._search.goals.fewest import Fewest
from .._search.solver import Solver


def solve(
    Q: ArrayLike,
    c: ArrayLike,
    gamma: float,
    *,
    bound: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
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
    answer = Fewest(Solver(ellipsoid.problem, settings, effort), ellipsoid.limit).pursue()
    announce(answer, settings, "change gamma")

    x = ellipsoid.point(answer.coefficients)
    certificate = certify_ellipsoid(ellipsoid, answer)
    support = np.zeros(len(x), dtype=bool)
    support[list(certificate.support)] = True
    x.flags.writeable = support.flags.writeable = False
    size, loss = certificate.upper_bound, ellipsoid.loss(x)
    return Solution(x, support, size, loss, answer.status, certificate, answer.n_nodes)
