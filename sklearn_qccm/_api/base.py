"""What the estimators share: one exact fit, and all that a fitted model can do."""

import inspect
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._certificate.certificate import Certificate
from .._common.frames import open_frame
from .._common.parameters import check_flag
from .._common.status import Status
from .._inputs.encoding import Category, Encoding, column_names
from .._inputs.options import OPTION_NAMES, ModelOptions, read_options
from .._inputs.settings import Settings
from .._inputs.source import Source
from .._inputs.table import open_source
from .._inputs.training_data import TrainingData, with_visible_names
from .._reduction.linear_model import LinearModel
from .._reduction.regression import Regression
from .._reduction.selection import Selection
from .._results.certify import certify_regression, full_fit_findings, least_size_findings
from .._results.outcomes import warn_of_cancelling, warn_of_doubts, warn_of_many_levels
from .._results.summarise import summarise
from .._results.summary import Summary
from .._search.goals.fewest import Answer, Fewest
from .._search.goals.least_score import Minimum
from .._search.solver import Solver
from .prediction import (
    check_columns,
    check_order_of_labels,
    pointing_to_predict_selected,
    predict_from_all,
    predict_from_selected,
)
from .sklearn_tools import NO_ROWS, CoefByFeature

Outcome = TypeVar("Outcome", Answer, Minimum)


class SubsetRegressor(SelectorMixin, RegressorMixin, BaseEstimator):
    bound: str
    time_limit: float | None
    max_nodes: int | None
    max_proof_bytes: int
    n_jobs: int | None
    verbose: bool | int
    # Defaults for subclasses and pickles that are older than these attributes.
    max_gap: float = 0
    missing: str = "error"
    positive: Any = False
    coef_bounds: Any = None
    coef_sum: float | None = None
    requires: Any = None
    exclusive: Any = None
    feature_costs: Any = None
    _encoding: Encoding | None = None
    _target_names: tuple[str, ...] | None = None
    _frame_labels: tuple[Any, ...] | None = None

    _warns_of_columns = True

    coef_ = CoefByFeature()

    def _settings(self) -> Settings:
        return Settings(
            self.bound,
            self.time_limit,
            self.max_nodes,
            self.max_proof_bytes,
            self.n_jobs,
            self.verbose,
            self.max_gap,
        )

    def _given_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTION_NAMES}

    @property
    def _has_criterion(self) -> bool:
        return False

    def _options(self, data: TrainingData) -> ModelOptions:
        options = read_options(data, **self._given_options())
        if self._warns_of_columns:
            warn_of_many_levels(data, options, stacklevel=3, has_criterion=self._has_criterion)
            warn_of_doubts(options, stacklevel=3)
        return options

    def _fit_at(
        self,
        data: TrainingData,
        regression: Regression,
        tolerance: tuple[float, str],
        solver: Solver,
    ) -> Answer:
        """Search, then set every fitted attribute. If it fails, the model is left as it was."""
        rss_limit, limit = regression.limit(*tolerance)
        answer = Fewest(solver, limit).pursue()
        is_limit_proved = regression.status_of_limit(tolerance[1]) == Status.OPTIMAL
        answer = replace(answer, is_limit_proved=is_limit_proved)
        certificate = certify_regression(
            regression,
            answer.subset.units,
            data.feature_names,
            tolerance=float(tolerance[0]),
            tolerance_type=str(tolerance[1]),
            **least_size_findings(answer, rss_limit),
            **full_fit_findings(regression, tolerance[1]),
        )
        return self._keep(regression, answer, certificate, stacklevel=4)

    def _keep(
        self,
        regression: Regression,
        answer: Outcome,
        certificate: Certificate,
        stacklevel: int,
    ) -> Outcome:
        """Returns the answer with the status that the model has."""
        model = regression.model(answer.subset.units, answer.coefficients)
        status = regression.status(answer.status, model.coef, certificate.tolerance_type)
        answer = replace(answer, status=status)
        selection = regression.selection(regression.support(answer.subset.units))
        options = regression.options
        labels = options.features.column_labels
        self._set_model(model, certificate, selection, labels, options.encoding)
        self.rss_, self._target_names = regression.rss(answer.subset.norm), options.target_names
        self.n_nodes_, self.status_ = answer.n_nodes, answer.status
        self._frame_labels = options.frame_labels
        names = certificate.feature_names or options.frame_labels
        names = names if options.encoding is None else options.coef_names(names)
        if self._warns_of_columns:
            warn_of_cancelling(regression.cancelling(model.coef), names, stacklevel)
        return answer

    def _set_model(
        self,
        model: LinearModel,
        certificate: Certificate,
        selection: Selection,
        group_labels: tuple[Any, ...] | None,
        encoding: Encoding | None,
    ) -> None:
        """The attributes that follow from the subset. `group_labels` has one for each column."""
        support = np.isin(np.arange(certificate.n_features), certificate.support)
        self.n_features_in_ = len(support)
        if certificate.feature_names is None:
            self.__dict__.pop("feature_names_in_", None)
            self.selected_features_: NDArray[Any] = np.flatnonzero(support)
        else:
            self.feature_names_in_ = np.array(certificate.feature_names, dtype=object)
            self.selected_features_ = self.feature_names_in_[support]
        self.selected_groups_ = None
        if group_labels is not None:
            self.selected_groups_ = [*dict.fromkeys(group_labels[j] for j in certificate.support)]
        self.coef_, self.intercept_ = model.coef.copy(), model.intercept
        self.support_, self.n_features_selected_ = support, len(certificate.support)
        self.rss_limit_, self.certificate_ = certificate.limit, certificate
        self.cost_ = certificate.cost
        self._selection, self._group_labels, self._encoding = selection, group_labels, encoding
        self._centred_fit = (model.coef, model.intercept, model.centre, model.value)

    @property
    def coef_names_(self) -> NDArray[np.object_]:
        """The name of each entry of `coef_`."""
        check_is_fitted(self)
        names = getattr(self, "feature_names_in_", None)
        return np.array(column_names(self._encoding, names, self.n_features_in_), dtype=object)

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Predict with the selected features.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            All the columns that `fit` saw. A level that it did not see gives a warning, and gets
            the average effect of its column.

        Returns
        -------
        ndarray of shape (n_samples,), or (n_samples, n_targets)
        """
        check_is_fitted(self)
        source = open_source(X)
        with pointing_to_predict_selected(source, self):
            self._check_header(X, source)
        return predict_from_all(self._linear_model(), self._encoding, source)

    def predict_selected(self, X: Any) -> NDArray[np.float64]:
        """Predict from the selected features alone, so that the others need not be collected.

        Parameters
        ----------
        X : data frame, array-like or sparse matrix
            A frame's columns are found by name, in any order, and any others are ignored. Without
            names, X holds just the selected features, in the order of `selected_features_`.

        Returns
        -------
        ndarray of shape (n_samples,), or (n_samples, n_targets)
        """
        check_is_fitted(self)
        model, selected = self._linear_model(), np.flatnonzero(self.support_).tolist()
        if not selected:
            n_rows = X.shape[0] if hasattr(X, "shape") else len(X)
            return np.full((n_rows, *np.shape(model.intercept)), model.intercept)
        encoding = self._encoding or Encoding.of_numbers(self.n_features_in_)
        labels = getattr(self, "feature_names_in_", self._frame_labels)
        names = None if labels is None else [labels[place] for place in selected]
        return predict_from_selected(model, encoding, selected, names, open_source(X))

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected features, which are not encoded or imputed.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            All the columns that `fit` saw.

        Returns
        -------
        array, sparse matrix or data frame of shape (n_samples, n_selected)
            A frame with categories stays a frame. That, and any frame that `set_output` asks for,
            keeps the types of its columns.
        """
        check_is_fitted(self)
        encoding, selected = self._encoding, np.flatnonzero(self.support_).tolist()
        if X is NO_ROWS:
            return np.empty((0, len(selected)))
        has_categories = encoding and any(isinstance(f, Category) for f in encoding.features)
        if not has_categories and open_frame(X) is None:
            return super().transform(X)
        from .._inputs.frames import in_library_of

        source, wanted = self._open(X), SubsetRegressor.transform(self, NO_ROWS)
        frame, is_array_wanted = source.frame, isinstance(wanted, np.ndarray)
        is_pandas_to_pandas = hasattr(X, "iloc") and hasattr(wanted, "iloc")
        if (
            frame
            and not has_categories
            and (is_array_wanted or is_pandas_to_pandas or not selected)
        ):
            return super().transform(frame.native)
        encoding = encoding or Encoding.of_numbers(source.n_columns)
        check_columns(source, encoding, range(source.n_columns))
        if not selected:  # A polars frame without columns would have no rows either.
            return np.empty((source.n_rows, 0))
        if frame is None:
            return np.asarray(X, dtype=object)[:, selected]
        return frame.only(selected) if is_array_wanted else in_library_of(wanted, frame, selected)

    def _open(self, X: Any) -> Source:
        """X, once it is known to have the columns that `fit` saw."""
        self._check_header(X, source := open_source(X))
        return source

    def _check_header(self, X: Any, source: Source) -> None:
        validate_data(self, with_visible_names(X, source), reset=False, skip_check_array=True)
        check_order_of_labels(source, self._frame_labels)

    def _linear_model(self) -> LinearModel:
        """Uncentred if the caller has changed the coefficients, or the pickle has no centre."""
        coef, intercept, centre, value = getattr(self, "_centred_fit", [None] * 4)
        if np.array_equal(intercept, self.intercept_) and np.array_equal(coef, self.coef_):
            return LinearModel(coef, centre, value)
        return LinearModel(np.asarray(self.coef_), np.zeros(np.shape(self.coef_)), self.intercept_)

    def summary(self, *, levels: bool = False) -> Summary:
        """The selected features, what each is worth, the fit, and what was proved.

        Parameters
        ----------
        levels : bool, default=False
            Also list each level of a category, and each column of a group.

        Returns
        -------
        Summary
            Print it, or call its `to_frame`.
        """
        check_is_fitted(self)
        check_flag("levels", levels)
        return summarise(self, self._selection, self._encoding, self._target_names, bool(levels))

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_.copy()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self.missing == "impute"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that is newer than the pickle gets its default."""
        super().__setstate__(_parameter_defaults(type(self)) | state)
        if "status_" in state:  # Version 0.1.0 stored a plain string.
            self.status_ = Status(self.status_)
        if "certificate_" in state and "cost_" not in state:
            self.cost_ = self.certificate_.cost


def _parameter_defaults(estimator_class: type[Any]) -> dict[str, Any]:
    """Those of its base classes too, because a user's subclass need not list them all."""
    return {
        name: parameter.default
        for cls in reversed(estimator_class.__mro__)
        if issubclass(cls, SubsetRegressor)
        for name, parameter in inspect.signature(cls.__init__).parameters.items()
        if parameter.default is not parameter.empty
    }
