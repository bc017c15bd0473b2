"""What the estimators share: one exact fit, and all that a fitted model can do."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._certificate.certificate import Certificate
from .._common.status import Status
from .._inputs.options import OPTION_NAMES, ModelOptions, read_options
from .._inputs.settings import Settings
from .._inputs.table import Table
from .._inputs.training_data import TrainingData
from .._reduction.linear_model import LinearModel
from .._reduction.regression import Regression
from .._reduction.selection import Selection
from .._results.certify import certify_regression, least_size_findings
from .._results.outcomes import warn_of_cancelling
from .._results.summarise import summarise
from .._results.summary import Summary
from .._search.goals.fewest import Answer, Fewest
from .._search.goals.least_score import Minimum
from .._search.solver import Solver


class SubsetRegressor(SelectorMixin, RegressorMixin, BaseEstimator):
    bound: str
    time_limit: float | None
    max_nodes: int | None
    max_proof_bytes: int
    n_jobs: int | None
    verbose: bool | int

    def _settings(self) -> Settings:
        return Settings(
            self.bound,
            self.time_limit,
            self.max_nodes,
            self.max_proof_bytes,
            self.n_jobs,
            self.verbose,
        )

    def _given_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTION_NAMES}

    def _options(self, data: TrainingData) -> ModelOptions:
        return read_options(data, **self._given_options())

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
        certificate = certify_regression(
            regression,
            answer.subset.units,
            data.feature_names,
            tolerance=float(tolerance[0]),
            tolerance_type=str(tolerance[1]),
            **least_size_findings(answer, rss_limit),
        )
        self._keep(regression, answer, certificate, stacklevel=4)
        return answer

    def _keep(
        self,
        regression: Regression,
        answer: Answer | Minimum,
        certificate: Certificate,
        stacklevel: int,
    ) -> None:
        model = regression.model(answer.subset.units, answer.coefficients)
        selection = regression.selection(regression.support(answer.subset.units))
        self._set_model(model, certificate, selection, regression.structure.column_labels)
        self.rss_ = regression.rss(answer.subset.norm)
        self.n_nodes_, self.status_ = answer.n_nodes, answer.status
        warn_of_cancelling(regression.cancelling(model.coef), certificate.feature_names, stacklevel)

    def _set_model(
        self,
        model: LinearModel,
        certificate: Certificate,
        selection: Selection,
        group_labels: tuple[Any, ...] | None,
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
        self._selection, self._group_labels = selection, group_labels
        self._centred_fit = (model.coef, model.intercept, model.centre, model.value)

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Predict with the selected features.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            All the columns that `fit` saw.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        if hasattr(X, "columns"):  # Wrong names come first: they are often why values are missing.
            validate_data(self, X, reset=False, skip_check_array=True)
        table = Table(X)
        if not hasattr(X, "columns"):
            validate_data(self, X, reset=False, skip_check_array=True)
        model = self._linear_model()
        return np.concatenate([model.predict(block) for _, block in table.finite_blocks()])

    def _linear_model(self) -> LinearModel:
        """Uncentred if the caller has changed the coefficients, or the pickle has no centre."""
        coef, intercept, centre, value = getattr(self, "_centred_fit", [None] * 4)
        if intercept == self.intercept_ and np.array_equal(coef, self.coef_):
            return LinearModel(coef, centre, value)
        return LinearModel(np.asarray(self.coef_), np.zeros(len(self.coef_)), self.intercept_)

    def summary(self) -> Summary:
        """The selected features, what each is worth, the fit, and what was proved.

        Returns
        -------
        Summary
            Print it, or call its `to_frame`.
        """
        check_is_fitted(self)
        return summarise(self, self._selection)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_.copy()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that is newer than the pickle gets its default."""
        super().__setstate__(_parameter_defaults(type(self)) | state)
        if "status_" in state:  # Version 0.1.0 stored a plain string.
            self.status_ = Status(self.status_)


def _parameter_defaults(estimator_class: type[Any]) -> dict[str, Any]:
    """Those of its base classes too, because a user's subclass need not list them all."""
    return {
        name: parameter.default
        for cls in reversed(estimator_class.__mro__)
        if issubclass(cls, SubsetRegressor)
        for name, parameter in inspect.signature(cls.__init__).parameters.items()
        if parameter.default is not parameter.empty
    }
