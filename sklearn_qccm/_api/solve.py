"""The solver without scikit-learn's conventions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.parameters import check_integer, check_number
from .._inputs.settings import DEFAULT_PROOF_BYTES, DEFAULT_TIME_LIMIT, Settings
from .._reduction.ellipsoid import FactoredEllipsoid
from .._results.certify import certify_ellipsoid, least_size_findings, minimum_findings
from .._results.outcomes import announce, announce_minimum
from .._results.solution import Solution
from .._search.goals.fewest import Answer, Fewest
from .._search.goals.least_score import Minimum, Scale, relaxation
from .._search.goals.within_size import WithinSize
from .._search.solver import Solver


def solve(
    Q: ArrayLike,
    c: ArrayLike,
    gamma: float,
    *,
    positive: Any = False,
    coef_bounds: Any = None,
    coef_sum: float | None = None,
    bound: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    max_nodes: int | None = None,
    max_gap: float = 0,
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
    max_gap : float, default=0
        End the search once x is proved to have at most this many nonzeros more than the fewest.
    positive, coef_bounds, coef_sum
        Constraints on the entries of x, by their indices, as in `MinCardinalityRegressor`.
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
    settings = Settings(bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose, max_gap)
    budget = settings.start_budget()
    ellipsoid = FactoredEllipsoid(Q, c, positive, coef_bounds, coef_sum)
    check_number("gamma", gamma, least=0)
    limit = ellipsoid.limit(float(gamma))
    answer = Fewest(Solver(ellipsoid.problem, settings, budget), limit).pursue()
    announce(answer, settings, "change gamma")

    findings = least_size_findings(answer, float(gamma))
    return _solution(ellipsoid, answer, findings)


def solve_size(
    Q: ArrayLike,
    c: ArrayLike,
    size: int,
    *,
    positive: Any = False,
    coef_bounds: Any = None,
    coef_sum: float | None = None,
    bound: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    max_nodes: int | None = None,
    max_gap: float = 0,
    max_proof_bytes: int = DEFAULT_PROOF_BYTES,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> Solution:
    """Find the x with at most `size` nonzeros that minimises ``(x - c)' Q (x - c)``.

    A run that does not finish gives a ConvergenceWarning, and returns its best x. The certificate
    then has a true lower bound on the loss.

    Parameters
    ----------
    Q, c
        As in `solve`.
    size : int
        The most nonzeros allowed, at least 0.
    max_gap : float, default=0
        End the search once no x can have a loss that is lower by more than this.
    positive, coef_bounds, coef_sum
        Constraints on the entries of x, by their indices, as in `MinCardinalityRegressor`.
    bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose
        As in `MinCardinalityRegressor`.

    Returns
    -------
    Solution

    Examples
    --------
    >>> from sklearn_qccm import solve_size
    >>> found = solve_size([[2, 1], [1, 2]], [1, 0.1], 1)
    >>> found.x, round(found.loss, 3)
    (array([1.05, 0.  ]), 0.015)
    """
    size = check_integer("size", size, least=0)
    settings = Settings(bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose, max_gap)
    budget = settings.start_budget()
    ellipsoid = FactoredEllipsoid(Q, c, positive, coef_bounds, coef_sum)
    unit = ellipsoid.loss_at(1.0)
    relax = relaxation(ellipsoid.loss_at, lambda loss: math.sqrt(max(loss, 0) / unit), max_gap)
    goal = WithinSize(Solver(ellipsoid.problem, settings, budget), size, relax)
    goal.scale = Scale("loss", ellipsoid.loss_at)
    minimum = goal.pursue()
    findings = minimum_findings(minimum, ellipsoid.loss_at)
    findings |= {"objective": "loss", "max_size": min(size, len(ellipsoid.c))}
    solution = _solution(ellipsoid, minimum, findings)
    announce_minimum(minimum, solution.certificate, settings, "change size")
    return solution


def _solution(
    ellipsoid: FactoredEllipsoid, answer: Answer | Minimum, findings: dict[str, Any]
) -> Solution:
    x = ellipsoid.point(answer.coefficients)
    certificate = certify_ellipsoid(ellipsoid, answer.subset.units, **findings)
    support = np.isin(np.arange(len(x)), certificate.support)
    x.flags.writeable = support.flags.writeable = False
    size, loss = certificate.size, ellipsoid.loss(x)
    return Solution(x, support, size, loss, answer.status, certificate, answer.n_nodes)
