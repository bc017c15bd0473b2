"""feature_alternatives."""

import math
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._common.arrays import Floats
from .._common.criteria import CRITERIA
from .._common.parameters import check_n_jobs
from .._inputs.vectors import open_targets, read_target, read_weights
from .._results.outcomes import CHARGE_BY_RANK
from .alternatives_result import Alternative, FeatureAlternatives
from .composites import column_names, fit_keywords, group_labels, regressor_of, split_at_selector
from .discriminant import DiscriminantSelector
from .refits import catching_warnings, run_all, warn_once
from .tables import check_lengths
from .without import Found, search_without

SAME_FIT = 1e-7  # in a root of RSS, as a share of the root of TSS


def feature_alternatives(
    model: Any,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> FeatureAlternatives:
    """For each selected feature, the exact best model without it.

    Each search has the model's options, and its RSS limit, size or criterion. The limit is
    `rss_limit_`: it does not loosen when the feature is taken away. So under a tolerance there may
    be no alternative, and then it is proved that nothing can replace the feature. With
    `feature_groups`, each selected group is left out whole. With `feature_costs`, an alternative is
    the cheapest that meets the limit, or the best within the budget.

    Parameters
    ----------
    model : fitted estimator
        Any of the three regressors or a `DiscriminantSelector`; or a Pipeline, or a search such as
        `GridSearchCV`, that holds one. Its `time_limit` applies to each search, and one
        ConvergenceWarning reports all that stop.
    X, y, sample_weight
        As given to its `fit`. Other data is a ValueError.
    n_jobs : int or None, default=None
        The number of searches that run at once, through joblib, in processes by default.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    FeatureAlternatives

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressor, feature_alternatives
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> model = MinCardinalityRegressor(tolerance=0.05).fit(X, y)
    >>> feature_alternatives(model, X, y).to_frame()[["feature", "size", "enters"]]
      feature  size         enters
    0     bmi  <NA>             ()
    1      bp  <NA>             ()
    2      s1     5      (sex, s3)
    3      s5     6  (sex, s2, s3)
    """
    before, selector = split_at_selector(model, "model")
    check_is_fitted(selector)
    check_n_jobs(n_jobs)
    n_rows = check_lengths(X, y=y)
    weights = read_weights(sample_weight, n_rows)
    is_for_labels = isinstance(selector, DiscriminantSelector)
    targets = selector._indicators(y) if is_for_labels else read_target(y, open_targets(y), n_rows)
    judge = Judge(selector, y, targets, weights)
    with catching_warnings():  # The searches will give any that matter again.
        table = _selectors_input(before, X, y, weights, judge)

    names = group_labels(selector) or column_names(before, selector)
    column_of = {names[column]: column for column in selector.certificate_.support}
    search = partial(search_without, selector, table, y, weights)
    results, caught = run_all(
        search, column_of.values(), n_tasks=len(column_of), n_jobs=n_jobs, verbose=verbose
    )

    def row(feature: Any, found: Found) -> Alternative:
        if found.model is None:
            return Alternative(feature=feature, status=found.status)
        selected = dict.fromkeys(compress(names, found.model.support_))
        return Alternative(
            feature=feature,
            status=found.status,
            enters=tuple(name for name in selected if name not in column_of),
            leaves=tuple(name for name in column_of if name not in selected),
            model=found.model,
            **judge.measures(found.model, found.objective),
        )

    if selector.certificate_.objective == "ebic":  # Its alternatives are refitted with a size.
        caught = [(category, text.removesuffix(CHARGE_BY_RANK)) for category, text in caught]
    consequence = "Their rows have proved=False, and a better alternative may exist."
    warn_once([found.status for found in results], caught, consequence)
    return FeatureAlternatives(
        rows=tuple(map(row, column_of, results)),
        **judge.measures(selector, selector.certificate_.upper_bound),
    )


class Judge:
    """Measures fits to the targets that the caller has passed."""

    def __init__(self, selector: Any, y: Any, targets: Floats, weights: Floats | None) -> None:
        self._selector, self._y = selector, y
        self._targets = targets.reshape(len(targets), -1)
        self._weights = np.ones(len(targets)) if weights is None else weights
        centre: Any = 0.0
        if selector.certificate_.fit_intercept:
            centre = np.average(self._targets, axis=0, weights=self._weights)
        self._tss = self._rss_of(centre)

    def _rss_of(self, predicted: Any) -> float:
        return float(self._weights @ np.sum((self._targets - predicted) ** 2, axis=1))

    def measures(self, model: Any, objective: float) -> dict[str, Any]:
        rss, certificate = float(regressor_of(model).rss_), model.certificate_
        has_criterion = self._selector.certificate_.objective in CRITERIA
        return {
            "size": certificate.size,
            "cost": None if certificate.costs is None else certificate.cost,
            "rss": rss,
            "r2": 1 - rss / self._tss if self._tss else math.nan,
            "criterion": objective if has_criterion else math.nan,
        }

    def was_fitted_on(self, table: Any) -> bool:
        regressor, certificate = regressor_of(self._selector), self._selector.certificate_
        predicted = regressor.predict(table).reshape(len(self._targets), -1)
        if predicted.shape != self._targets.shape:
            return False
        rss = self._rss_of(predicted) + certificate.alpha * np.sum(regressor.coef_**2)
        if abs(math.sqrt(rss) - math.sqrt(regressor.rss_)) <= SAME_FIT * math.sqrt(self._tss):
            return True
        # Rounded or nearly dependent columns can make the two differ. The checker allows for that.
        return "support" in certificate.verify(table, self._y, self._weights).checked


def _selectors_input(before: Any, X: Any, y: Any, weights: Floats | None, judge: Judge) -> Any:
    table = X if before is None else before.transform(X)
    if judge.was_fitted_on(table):
        return table
    if before is not None:
        # A step such as TargetEncoder gave the selector other values than its `transform` gives.
        with suppress(ValueError):  # On other data, the steps may make other columns.
            table = clone(before).fit_transform(X, y, **fit_keywords(before, weights, None))
            if judge.was_fitted_on(table):
                return table
    raise ValueError(
        "This is not the data that the model was fitted on, so its limit and its subset do not "
        "apply. Pass the same X, y and sample_weight. In a Pipeline, a step whose fit_transform is "
        "random, such as TargetEncoder, needs a fixed random_state."
    )
