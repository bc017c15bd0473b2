"""What the two estimators share: one exact fit, and all that a fitted model can do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._certificate.certificate import Certificate
from .._inputs.settings import Settings
from .._inputs.table import Table
from .._reduction.regression import Regression
from .._results.report import bounds_of
from .._results.summary import Summary, summarise
from .._search.effort import Effort
from .._search.solver import Answer, Solver
from .training_data import TrainingData


class SubsetRegressor(SelectorMixin, RegressorMixin, BaseEstimator):
    tolerance_type: str
    fit_intercept: bool
    alpha: float
    force_in: Any
    force_out: Any
    feature_groups: Any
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

    def _modelling_options(self) -> dict[str, Any]:
        names = ("fit_intercept", "alpha", "feature_groups", "force_in", "force_out")
        return {name: getattr(self, name) for name in names}

    def _fit_at(
        self, data: TrainingData, tolerance: float, settings: Settings, effort: Effort
    ) -> Answer:
        """Search, then set every fitted attribute. If it fails, the model is left as it was."""
        regression = data.regression(**self._modelling_options())
        rss_limit, limit = regression.limit(tolerance, self.tolerance_type)
        answer = Solver(regression.problem, settings, effort).fewest(limit)
        units = answer.subset.units
        coef, intercept = regression.coefficients(units, answer.coefficients)
        support = regression.support(units)
        certificate = self._certify(data, regression, answer, tolerance, rss_limit)
        labels = regression.structure.group_labels

        self.n_features_in_ = len(support)
        if data.names is None:
            self.__dict__.pop("feature_names_in_", None)
            self.selected_features_: NDArray[Any] = np.flatnonzero(support)
        else:
            self.feature_names_in_ = data.names
            self.selected_features_ = data.names[support]
        self.selected_groups_ = None
        if labels is not None:
            self.selected_groups_ = [labels[regression.problem.unit_labels[u]] for u in units]
        self.coef_, self.intercept_ = coef, intercept
        self.support_, self.n_features_selected_ = support, len(certificate.support)
        self.rss_, self.rss_limit_ = regression.rss(answer.subset.norm), rss_limit
        self.n_nodes_, self.status_, self.certificate_ = answer.n_nodes, answer.status, certificate
        self._selection = regression.selection(support)
        return answer

    def _certify(
        self,
        data: TrainingData,
        regression: Regression,
        answer: Answer,
        tolerance: float,
        rss_limit: float,
    ) -> Certificate:
        structure = regression.structure

        def columns(units: Any) -> tuple[int, ...]:
            return tuple(np.flatnonzero(structure.columns_of(units)).tolist()) if len(units) else ()

        return Certificate(
            problem="regression",
            n_features=data.table.n_columns,
            support=columns(regression.problem.unit_labels[list(answer.subset.units)]),
            limit=rss_limit,
            tolerance=float(tolerance),
            tolerance_type=str(self.tolerance_type),
            fit_intercept=bool(self.fit_intercept),
            alpha=float(self.alpha),
            force_in=columns(structure.forced_in),
            force_out=columns(structure.forced_out),
            groups=None if structure.group_labels is None else tuple(structure.unit_of.tolist()),
            feature_names=None if data.names is None else tuple(data.names.tolist()),
            _redundant=tuple(regression.redundant),
            **bounds_of(answer),
        )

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
        blocks = [block @ self.coef_ for _, block in table.finite_blocks()]
        return np.concatenate(blocks) + self.intercept_

    def summary(self) -> Summary:
        """The selected features, what each is worth, the limit, and what was proved.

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
