"""subset_path."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.budget import Budget
from .._common.parameters import check_number
from .._common.status import Status, decide_status
from .._inputs.options import ModelOptions, check_room_for_forced, read_criteria, read_options
from .._inputs.settings import DEFAULT_TIME_LIMIT, Settings
from .._inputs.training_data import TrainingData
from .._results.outcomes import (
    easier_goal,
    warn_of_cancelling,
    warn_of_doubts,
    warn_of_many_levels,
    warn_of_unproved_sizes,
)
from .._results.path import PathRow, SubsetPath
from .._search.goals.every_size import EverySize, PathEntry
from .._search.goals.improving_sizes import ImprovingSizes
from .._search.nested_fits import Fit
from .._search.solver import Solver
from .path_rows import RowWriter
from .reduce import reduce

MOST_PATH_ENTRIES = 100_000_000  # coefficients, over all rows


def subset_path(
    X: Any,
    y: Any,
    *,
    max_features: int | None = None,
    n_best: int = 1,
    sample_weight: Any = None,
    weight_type: str = "count",
    fit_intercept: bool = True,
    alpha: float = 0.0,
    precision: float | str = "auto",
    missing: str = "error",
    force_in: Any = None,
    force_out: Any = None,
    feature_groups: Any = None,
    positive: Any = False,
    coef_bounds: Any = None,
    coef_sum: float | None = None,
    requires: Any = None,
    exclusive: Any = None,
    bound: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    max_nodes: int | None = None,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> SubsetPath:
    """Find the best subsets of every size.

    Sizes run from 1, or from the number forced in, up to the rank. If the search is stopped, every
    size still has a subset; its row says whether it is proved, and a ConvergenceWarning is given.
    After Ctrl-C, the KeyboardInterrupt has the path so far as its attribute `path`.

    A size is listed if its best subset fits better than every smaller one, or as well as all the
    features do without constraints. So constraints on coefficients and rules between features can
    skip sizes, and end the path early.

    Parameters
    ----------
    X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
        As in `MinCardinalityRegressor.fit`.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The target, or several that share each subset.
    max_features : int or None, default=None
        The largest size; in groups, if there are any.
    n_best : int, default=1
        How many subsets to find for each size. Those with a constant feature or group are left
        out, because a smaller one fits as well; so, without groups, are those whose columns are
        dependent.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row's squared error.
    weight_type : {"count", "precision"}, default="count"
        What the weights mean to the criteria, as in `BestSubsetRegressor`.
    fit_intercept, alpha, precision, missing, force_in, force_out, feature_groups
        As in `MinCardinalityRegressor`.
    positive, coef_bounds, coef_sum, requires, exclusive
        As in `MinCardinalityRegressor`.
    bound, n_jobs, verbose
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
    settings = Settings(bound, time_limit, max_nodes, 0, n_jobs, verbose)
    budget, data = settings.start_budget(), TrainingData(X, y, sample_weight)
    options = read_options(
        data,
        fit_intercept=fit_intercept,
        alpha=alpha,
        precision=precision,
        missing=missing,
        feature_groups=feature_groups,
        force_in=force_in,
        force_out=force_out,
        positive=positive,
        coef_bounds=coef_bounds,
        coef_sum=coef_sum,
        requires=requires,
        exclusive=exclusive,
    )
    warn_of_many_levels(data, options, stacklevel=2)
    warn_of_doubts(options, stacklevel=2)
    return PathSearch(data, options, weight_type, max_features, n_best, settings, budget).run()


class PathSearch:
    """One call of `subset_path`. The displays also use it, to put a model's subset on its path."""

    def __init__(
        self,
        data: TrainingData,
        options: ModelOptions,
        weight_type: str,
        max_features: int | None,
        n_best: int,
        settings: Settings,
        budget: Budget | None = None,
        keep_multiples: bool = False,  # so that a subset with a later copy can be described
    ) -> None:
        check_number("max_features", max_features, least=1, whole=True, optional=True)
        check_number("n_best", n_best, least=1, whole=True)
        self._settings, self._budget = settings, budget or settings.start_budget()
        self._names, self._weight_type = data.feature_names, weight_type
        self._criteria = read_criteria(data, options, weight_type)
        self._criteria = self._criteria if max_features is None else self._criteria.without_cap()
        most = int(max_features or data.table.n_columns)
        check_room_for_forced("max_features", most, options)
        keeps = keep_multiples or n_best > 1
        self.regression = reduce(data, options, settings, self._budget, keep_multiples=keeps)
        problem = self.regression.problem
        if min(most, problem.rank) * len(options.structure.unit_of) > MOST_PATH_ENTRIES:
            raise ValueError(
                f"The path would hold more than {MOST_PATH_ENTRIES:,} coefficients. Lower "
                "max_features."
            )
        self._solver = Solver(problem, settings, self._budget)
        goal = ImprovingSizes if problem.size_is_ceiling else EverySize
        independent_only = options.structure.group_labels is None
        self._goal = goal(self._solver, most, int(n_best), independent_only=independent_only)
        self._writer = RowWriter(self.regression, self._criteria, self._names)

    def describe(self, columns: Sequence[int], *, proved: bool) -> PathRow:
        """The row that the subset of these columns would have."""
        return self._writer.write(PathEntry(self._fit(columns), 1, proved))

    def adopt(self, columns: Sequence[int], *, is_best: bool) -> None:
        """Start from a subset that an earlier search of the same data found."""
        self._goal.adopt(self._fit(columns).subset, is_best=is_best)

    def run(self) -> SubsetPath:
        entries = self._goal.pursue()
        stop = self._budget.cause_of_stop(self._goal.is_finished)
        status = decide_status(stop, is_proved=False)  # of the rows that are not proved
        path = self._path(entries, status)
        if self._budget.is_interrupted:
            interrupt = KeyboardInterrupt()
            interrupt.path = path  # type: ignore[attr-defined]
            interrupt.add_note("The rows so far are in this exception's attribute `path`.")
            raise interrupt
        doubtful = {row.size for row in path.rows if not row.proved}
        if unproved := sorted(doubtful.union(self._goal.unproved)):
            seconds = self._goal.seconds_to_go()
            easier = easier_goal(self.regression, "lower max_features")
            warn_of_unproved_sizes(unproved, status, self._settings, seconds, easier)
        cancelling = np.any([self.regression.cancelling(row.coef) for row in path.rows], axis=0)
        warn_of_cancelling(cancelling, path._coef_names or self._names, stacklevel=3)
        return path

    def _fit(self, columns: Sequence[int]) -> Fit:
        labels = self.regression.options.features.unit_of[list(columns)]
        units = np.flatnonzero(np.isin(self.regression.problem.unit_labels, labels))
        subset = self._solver.incumbents.evaluate(units.tolist())
        return Fit(subset, self._solver.incumbents.coefficients(subset))

    def _path(self, entries: list[PathEntry], status: Status) -> SubsetPath:
        regression, n_nodes = self.regression, self._budget.nodes
        rows = [self._writer.write(entry) for entry in entries]
        maker = self._writer.models(self._weight_type, status, n_nodes)
        options, empty = regression.options, None
        has_sum = bool(options.constraints.total)
        if rows[0].size and not regression.problem.forced and not has_sum:
            empty = replace(self.describe((), proved=True), _maker=maker)
        return SubsetPath(
            tuple(replace(row, _maker=maker) for row in rows),
            self._names,
            n_nodes,
            regression.range,
            options.features.column_labels,
            empty,
            self._criteria,
            None if options.encoding is None else options.coef_names(self._names),
            has_sum,
        )
