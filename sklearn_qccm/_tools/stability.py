"""selection_stability."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import (
    GroupShuffleSplit,
    ShuffleSplit,
    StratifiedShuffleSplit,
    check_cv,
)

from .._common.arrays import Floats
from .._common.parameters import check_n_jobs
from .._common.tolerance import UnreachableLimit
from .._inputs.vectors import open_targets, read_target, read_weights
from .composites import column_names, fit_keywords, group_labels, regressor_of, split_at_selector
from .discriminant import DiscriminantSelector
from .labels import read_labels, strata
from .refits import run_all, warn_once
from .stability_result import FAILED, SelectionStability
from .tables import check_lengths, take_rows

N_SUBSAMPLES = 100
# The share of distinct rows in a bootstrap sample. Repeated rows would make noise look significant.
SUBSAMPLE_SHARE = 0.63

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Refit:
    """What is kept of one fit."""

    status: str
    features: tuple[Any, ...] = ()
    groups: tuple[Any, ...] | None = None
    selected: set[Any] = field(default_factory=set)
    score: float = math.nan
    cost: float = math.nan
    error: Exception | None = None


def selection_stability(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    cv: Any = None,
    groups: Any = None,
    sample_weight: Any = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> SelectionStability:
    """Refit on parts of the rows, to see how often each feature is selected.

    Each fit repeats the whole procedure, and is scored on the rows that it did not see. One
    ConvergenceWarning reports all the fits that stop. One FitFailedWarning reports those whose rows
    cannot reach the tolerance; if none can, that is an error.

    Parameters
    ----------
    estimator : estimator
        Any of the three regressors or a `DiscriminantSelector`; or a Pipeline, or a search such as
        `GridSearchCV`, that holds one. It is cloned, and need not be fitted. Its `time_limit`
        applies to each fit, and an "rss" tolerance is scaled to the fit's share of the weight.
    X, y
        As for the estimator's `fit`.
    cv : int, splitter, iterable or None, default=None
        As in `cross_validate`, so an integer is a number of folds. None draws 100 subsamples of
        63% of the rows without replacement, stratified if y holds class labels.
    groups : array-like of shape (n_samples,), default=None
        Row labels for the splitter, and for the estimator's own if that uses them. The default
        subsamples then take 63% of the groups.
    sample_weight : array-like of shape (n_samples,), default=None
        For the fits and the scores. In a Pipeline, every step that takes weights gets them, unless
        scikit-learn's metadata routing is enabled and says otherwise.
    random_state : int, RandomState or None, default=None
        Seeds the default subsamples. A splitter in `cv` has its own.
    n_jobs : int or None, default=None
        The number of fits that run at once, through joblib, in processes by default.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    SelectionStability

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import BestSubsetRegressor, selection_stability
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> result = selection_stability(BestSubsetRegressor(3), X, y, random_state=0)
    >>> result.to_frame()["feature"].head(3).tolist(), result.n_proved
    (['bmi', 's5', 'bp'], 100)
    """
    _, selector = split_at_selector(estimator, "estimator")
    check_n_jobs(n_jobs)
    n_rows = check_lengths(X, y=y, groups=groups)
    weights = read_weights(sample_weight, n_rows)
    has_classes = isinstance(selector, DiscriminantSelector) or is_classifier(estimator)
    classes = strata(read_labels(y)) if has_classes else None
    if not has_classes:
        # A fault is then reported for all the rows, and before any fit.
        read_target(y, open_targets(y), n_rows)
    if cv is None:
        splits, n_splits = _subsamples(n_rows, classes, groups, random_state), N_SUBSAMPLES
    else:
        splitter, target = check_cv(cv, classes, classifier=has_classes), y
        if has_classes:
            target = classes  # scikit-learn's splitters do not take labels of every type.
        splits, n_splits = splitter.split(X, target, groups), None
        if verbose and hasattr(splitter, "get_n_splits"):
            n_splits = splitter.get_n_splits(X, target, groups)

    refit = partial(_refit, clone(estimator), X, y, weights, groups)
    fits, caught = run_all(refit, splits, n_tasks=n_splits, n_jobs=n_jobs, verbose=verbose)
    if not fits:
        raise ValueError("cv gives no splits.")
    _report_failures(fits)
    result = _collect(fits)
    warn_once(result.statuses, caught, "Each counts with the best subset that it had found.")
    return result


def _subsamples(
    n_rows: int, classes: Rows | None, groups: Any, random_state: Any
) -> Iterator[tuple[Rows, Rows]]:
    kind = ShuffleSplit
    if groups is not None:
        kind = GroupShuffleSplit
    elif classes is not None and np.bincount(classes).min() >= 3:  # Each class fits on both sides.
        kind = StratifiedShuffleSplit
    splitter = kind(N_SUBSAMPLES, train_size=SUBSAMPLE_SHARE, random_state=random_state)
    for train, test in splitter.split(np.arange(n_rows), classes, groups):
        yield np.sort(train), np.sort(test)  # The estimator's own splitter may rely on the order.


def _refit(
    estimator: Any, X: Any, y: Any, weights: Floats | None, groups: Any, split: tuple[Any, Any]
) -> Refit:
    every_row = np.arange(check_lengths(X))
    train, test = (every_row[list(rows) if isinstance(rows, tuple) else rows] for rows in split)
    share = len(train) / len(every_row) if weights is None else weights[train].sum() / weights.sum()
    model = _clone_for_share(estimator, share)
    keywords = fit_keywords(model, take_rows(weights, train), take_rows(groups, train))
    try:
        model.fit(take_rows(X, train), take_rows(y, train), **keywords)
    except (UnreachableLimit, TimeoutError) as error:
        return Refit(FAILED, error=error)
    before, selector = split_at_selector(model, "estimator")
    features = column_names(before, selector)
    return Refit(
        status=selector.status_,
        features=features,
        groups=group_labels(selector),
        selected=set(compress(features, selector.support_)),
        score=_score(getattr(model, "best_estimator_", model), X, y, weights, test),
        cost=math.nan if selector.certificate_.costs is None else selector.certificate_.cost,
    )


def _clone_for_share(estimator: Any, share: float) -> Any:
    """To be fitted on this share of the weight."""
    model = clone(estimator)
    regressor = regressor_of(split_at_selector(model, "estimator")[1])
    if not hasattr(regressor, "max_proof_bytes"):
        return model
    regressor.max_proof_bytes, regressor.verbose = 0, False
    if getattr(regressor, "tolerance_type", None) == "rss":
        if isinstance(getattr(regressor, "tolerance", None), Real):
            regressor.tolerance = share * regressor.tolerance
        elif getattr(regressor, "tolerances", None) is not None:
            regressor.tolerances = share * np.asarray(regressor.tolerances)
    return model


def _score(model: Any, X: Any, y: Any, weights: Floats | None, rows: Rows) -> float:
    has_weight = len(rows) > 0 if weights is None else weights[rows].any()
    if not (has_weight and hasattr(model, "score")):
        return math.nan
    keywords = {} if weights is None else {"sample_weight": weights[rows]}
    return float(model.score(take_rows(X, rows), take_rows(y, rows), **keywords))


def _report_failures(fits: list[Refit]) -> None:
    errors = [fit.error for fit in fits if fit.error is not None]
    if len(errors) == len(fits):
        raise errors[0]
    if errors:
        warnings.warn(
            f"{len(errors)} of {len(fits)} fits gave no model. The frequencies leave them out, and "
            f"their scores are NaN. For example: {errors[0]}",
            FitFailedWarning,
            stacklevel=3,
        )


def _collect(fits: list[Refit]) -> SelectionStability:
    """Features are matched by name, because a Pipeline's steps may make other ones in each fit."""
    found = [fit for fit in fits if fit.status != FAILED]
    is_unnamed = isinstance(found[0].features[0], int)
    if is_unnamed and len({len(fit.features) for fit in found}) > 1:
        raise ValueError(
            "The steps before the selector make different columns from fit to fit, and do not name "
            "them. Give each step get_feature_names_out, or have the last one return a data frame."
        )
    group_of: dict[Any, Any] = {}
    for fit in found:
        group_of.update(zip(fit.features, fit.groups or fit.features, strict=True))
    costs = np.array([fit.cost for fit in fits], dtype=np.float64)
    return SelectionStability(
        features=tuple(group_of),
        groups=tuple(group_of.values()) if any(fit.groups for fit in found) else None,
        supports=np.array([[feature in fit.selected for feature in group_of] for fit in fits]),
        scores=np.array([fit.score for fit in fits]),
        costs=None if np.isnan(costs).all() else costs,
        statuses=tuple(fit.status for fit in fits),
    )
