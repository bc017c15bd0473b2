"""subset_path."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._common.parameters import check_number
from .._common.status import Status
from .._inputs.options import read_options
from .._inputs.settings import DEFAULT_TIME_LIMIT, Settings
from .._inputs.training_data import TrainingData
from .._reduction.regression import Regression
from .._results.outcomes import warn_of_cancelling, warn_of_unproved_sizes
from .._results.path import PathRow, SubsetPath, criteria
from .._search.effort import Effort
from .._search.goals.every_size import EverySize, PathEntry
from .._search.solver import Solver

MOST_PATH_ENTRIES = 100_000_000  # coefficients, over all rows


def subset_path(
    X: Any,
    y: Any,
    *,
    max_features: int | None = None,
    n_best: int = 1,
    sample_weight: Any = None,
    fit_intercept: bool = True,
    alpha: float = 0.0,
    precision: float | str = "auto",
    force_in: Any = None,
    force_out: Any = None,
    feature_groups: Any = None,
    bound: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    max_nodes: int | None = None,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> SubsetPath:
    """Find the best subsets of every size.

    Sizes run from 1, or from the number forced in, up to the rank. If the search is stopped, every
    size still has a subset; its row says whether it is proved, and a ConvergenceWarning is given.

    Parameters
    ----------
    X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        Numbers only.
    y : array-like of shape (n_samples,)
        The target.
    max_features : int or None, default=None
        The largest size; in groups, if there are any.
    n_best : int, default=1
        How many subsets to find for each size. Those with a constant feature or group are left
        out, because a smaller one fits as well; so, without groups, are those whose columns are
        dependent.
    sample_weight : array-like of shape (n_samples,), default=None
        A weight of 2 is the same as a repeated row, in the criteria too.
    fit_intercept, alpha, precision, force_in, force_out, feature_groups, bound, n_jobs, verbose
        As in `MinCardinalityRegressor`.
    time_limit, max_nodes
        As in `MinCardinalityRegressor`, for the whole path.

    Returns
    -------
    SubsetPath

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import subset_path
    >>> X, y = load_diabetes(return_X_y=True)
    >>> [row.features for row in subset_path(X, y, max_features=3).rows]
    [(2,), (2, 8), (2, 3, 8)]
    """
    check_number("max_features", max_features, least=1, whole=True, optional=True)
    check_number("n_best", n_best, least=1, whole=True)
    settings = Settings(bound, time_limit, max_nodes, 0, n_jobs, verbose)
    effort, data = Effort(settings), TrainingData(X, y, sample_weight)
    options = read_options(
        data,
        fit_intercept=fit_intercept,
        alpha=alpha,
        precision=precision,
        feature_groups=feature_groups,
        force_in=force_in,
        force_out=force_out,
    )
    regression = Regression(data, options, keep_multiples=n_best > 1, time_limit=time_limit)
    problem, most = regression.problem, int(max_features or data.table.n_columns)
    if most < len(problem.forced):
        raise ValueError(f"max_features={most} is below the {len(problem.forced)} in force_in.")
    if min(most, problem.rank) * data.table.n_columns > MOST_PATH_ENTRIES:
        raise ValueError(
            f"The path would hold more than {MOST_PATH_ENTRIES:,} coefficients. Lower max_features."
        )

    solver = Solver(problem, settings, effort)
    goal = EverySize(solver, most, int(n_best), independent_only=feature_groups is None)
    rows = tuple(_describe(entry, regression, data.names) for entry in goal.pursue())
    if unproved := sorted({row.size for row in rows if not row.proved}):
        warn_of_unproved_sizes(unproved, effort.stopped() or Status.TIME_LIMIT, settings)
    cancelling = np.any([regression.cancelling(row.coef) for row in rows], axis=0)
    warn_of_cancelling(cancelling, data.feature_names, stacklevel=2)
    return SubsetPath(rows, data.feature_names, effort.nodes, regression.range)


def _describe(entry: PathEntry, regression: Regression, names: Any) -> PathRow:
    subset, problem, fit_range = entry.fit.subset, regression.problem, regression.range
    support = regression.support(subset.units)
    model = regression.model(subset.units, entry.fit.coefficients)
    features = tuple((np.flatnonzero(support) if names is None else names[support]).tolist())
    # The logarithm of a perfect fit's rounding error must not decide between subsets.
    rss = regression.rss(subset.norm) if subset.low > 0 else 0.0
    if problem.full.low <= 0:
        fit_range = replace(fit_range, rss_full=0.0)
    scores = criteria(rss, subset.rank, problem.rank, regression.options.fit_intercept, fit_range)
    size = len(subset.units)
    return PathRow(
        size, entry.place, features, support, model.coef, model.intercept, rss,
        **scores, proved=entry.proved,
    )  # fmt: skip
