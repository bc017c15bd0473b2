"""MinCardinalityRegressorCV."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.model_selection import check_cv

from .._common.arrays import Floats
from .._common.parameters import check_flag
from .._common.tolerance import check_tolerance
from .._inputs.options import ModelOptions
from .._inputs.settings import DEFAULT_PROOF_BYTES, DEFAULT_TIME_LIMIT
from .._inputs.training_data import TrainingData
from .._reduction.regression import Regression
from .._results.outcomes import announce, warn_of_folds, warn_of_unreachable_tolerances
from .._search.effort import Effort
from .base import SubsetRegressor
from .folds import cross_validate

DEFAULT_SHARES = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
EASIER = "loosen the tolerances"  # the advice in a warning


class MinCardinalityRegressorCV(SubsetRegressor):
    """`MinCardinalityRegressor` with the tolerance chosen by cross-validation.

    It picks what `GridSearchCV` picks with mean squared error, and refits on all rows. It is
    faster, because each fold is reduced once and its searches build on each other.

    Parameters
    ----------
    tolerances : array-like or None, default=None
        The values to try; among equals the first wins. None is ten values that give up from
        50% to 0.1% of what all features explain, expressed in `tolerance_type`.
    cv : int, splitter, iterable or None, default=None
        As in `GridSearchCV`; None is five folds.
    one_standard_error : bool, default=False
        Take the loosest tolerance whose mean error is within one standard error of the least.
    n_jobs : int or None, default=None
        Workers for the folds, and then for the refit's search.
    time_limit, max_nodes
        As in `MinCardinalityRegressor`, for each fold and tolerance, and for the refit.
    tolerance_type, fit_intercept, alpha, precision, force_in, force_out, feature_groups
        As in `MinCardinalityRegressor`.
    bound, max_proof_bytes, verbose
        As in `MinCardinalityRegressor`. Only the refit records a proof.

    Attributes
    ----------
    tolerance_ : float
        The tolerance chosen. The refit has every attribute of `MinCardinalityRegressor` too.
    tolerances_ : ndarray of shape (n_tolerances,)
        The values tried.
    mse_path_ : ndarray of shape (n_tolerances, n_folds)
        The weighted mean squared test errors; NaN where a fold cannot reach a tolerance.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressorCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = MinCardinalityRegressorCV([0.2, 0.1, 0.01]).fit(X, y)
    >>> model.tolerance_, model.mse_path_.shape
    (0.01, (3, 5))
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        tolerances: Any = None,
        *,
        cv: Any = None,
        one_standard_error: bool = False,
        tolerance_type: str = "explained",
        fit_intercept: bool = True,
        alpha: float = 0.0,
        precision: float | str = "auto",
        force_in: Any = None,
        force_out: Any = None,
        feature_groups: Any = None,
        bound: str = "auto",
        time_limit: float | None = DEFAULT_TIME_LIMIT,
        max_nodes: int | None = None,
        max_proof_bytes: int = DEFAULT_PROOF_BYTES,
        n_jobs: int | None = None,
        verbose: bool | int = False,
    ) -> None:
        self.tolerances = tolerances
        self.cv = cv
        self.one_standard_error = one_standard_error
        self.tolerance_type = tolerance_type
        self.fit_intercept = fit_intercept
        self.alpha = alpha
        self.precision = precision
        self.force_in = force_in
        self.force_out = force_out
        self.feature_groups = feature_groups
        self.bound = bound
        self.time_limit = time_limit
        self.max_nodes = max_nodes
        self.max_proof_bytes = max_proof_bytes
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, groups: Any = None) -> Self:
        """Choose the tolerance, and fit with it.

        Parameters
        ----------
        X, y, sample_weight
            As in `MinCardinalityRegressor.fit`. The weights apply to the test errors too.
        groups : array-like of shape (n_samples,), default=None
            Row labels for a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        check_flag("one_standard_error", self.one_standard_error)
        settings, data = self._settings(), TrainingData(X, y, sample_weight)
        options = self._options(data)
        tolerances = self._grid(data, options)
        splits = list(check_cv(self.cv).split(X if hasattr(X, "shape") else data.y, data.y, groups))
        if not splits:
            raise ValueError("cv gives no splits.")
        errors, statuses = cross_validate(
            data,
            splits,
            options,
            (tolerances, self.tolerance_type),
            replace(settings, max_proof_bytes=0, n_jobs=1),
            self.n_jobs,
        )
        tolerance = self._choose(tolerances, errors)
        if np.isnan(errors).any():
            warn_of_unreachable_tolerances()
        warn_of_folds(statuses, settings, EASIER)
        answer = self._fit_at(data, options, tolerance, settings, Effort(settings))
        self.tolerance_, self.tolerances_, self.mse_path_ = tolerance, tolerances, errors
        announce(answer, settings, EASIER)
        return self

    def _grid(self, data: TrainingData, options: ModelOptions) -> Floats:
        if self.tolerances is None:
            check_tolerance(0.0, self.tolerance_type)
            if self.tolerance_type == "explained":
                return np.array(DEFAULT_SHARES)
            fit_range = Regression(data, options, time_limit=self.time_limit).range
            return np.array([fit_range.from_share(s, self.tolerance_type) for s in DEFAULT_SHARES])
        if isinstance(self.tolerances, str) or not isinstance(self.tolerances, Iterable):
            raise TypeError(f"tolerances must be a list of numbers; got {self.tolerances!r}.")
        if not (tolerances := list(self.tolerances)):
            raise ValueError("tolerances must hold at least one number.")
        for tolerance in tolerances:
            check_tolerance(tolerance, self.tolerance_type, "each of tolerances")
        return np.array(tolerances, dtype=np.float64)

    def _choose(self, tolerances: Floats, errors: Floats) -> float:
        means = errors.mean(axis=1)
        if np.isnan(means).all():
            raise ValueError("No value in tolerances can be reached in every fold. Loosen them.")
        best = int(np.nanargmin(means))
        if not self.one_standard_error or errors.shape[1] < 2:
            return float(tolerances[best])
        standard_error = errors[best].std(ddof=1) / np.sqrt(errors.shape[1])
        near = tolerances[means <= means[best] + standard_error]
        return float(near.min() if self.tolerance_type == "r2" else near.max())
