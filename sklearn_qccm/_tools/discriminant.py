"""DiscriminantSelector."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import r2_score
from sklearn.model_selection import check_cv
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from .._api.base import SubsetRegressor
from .._api.cv import MinCardinalityRegressorCV
from .._api.estimator import MinCardinalityRegressor
from .._common.arrays import Floats
from .._inputs.table import IMPUTE_ADVICE
from .._inputs.vectors import read_weights
from .discriminant_certificate import DiscriminantCertificate
from .labels import Coding, Labels, learn_codings, read_labels, strata, whitened_indicators
from .tables import check_lengths, count_columns

SHARED_ATTRIBUTES = (
    "support_",
    "n_features_selected_",
    "selected_features_",
    "selected_groups_",
    "status_",
    "n_features_in_",
    "feature_names_in_",
)


class DiscriminantSelector(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Selects the features that best separate classes, by Pillai's trace, with a proof.

    It can stand before any classifier in a Pipeline. It gives `estimator` the whitened class
    indicators as targets, so the search is exact for Pillai's trace. With two classes, that picks
    the subset with the best Fisher discriminant, which is also the one with the highest logistic
    score test. That is what is proved: the subset need not give the best logistic fit, or the
    highest accuracy.

    Parameters
    ----------
    estimator : estimator or None, default=None
        A `MinCardinalityRegressor`, `MinCardinalityRegressorCV` or `BestSubsetRegressor`, which
        sets the size and holds every option, such as `feature_costs`. None is
        ``MinCardinalityRegressor()``: the fewest features that keep 95% of the trace of all
        features. It must fit an intercept. Constraints on coefficients need two classes; a positive
        coefficient favours ``classes_[1]``.

    Attributes
    ----------
    estimator_ : estimator
        The regressor, fitted to the whitened indicators. Its pooled R^2 is Pillai's trace divided
        by one less than the number of classes.
    classes_ : ndarray of shape (n_classes,)
        The labels that have weight, sorted. If y has several columns, a list with one for each.
    pillai_trace_ : float
        That of the selected features, from 0 to one less than the number of classes. If y has
        several columns, the sum of theirs. A ridge penalty or a constraint lowers it.
    certificate_ : DiscriminantCertificate
        ``certificate_.verify(X, y)`` checks the proof from the labels.
    support_, n_features_selected_, selected_features_, selected_groups_
        As in `MinCardinalityRegressor`.
    cost_, status_, n_features_in_, feature_names_in_
        As in `MinCardinalityRegressor`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_qccm import BestSubsetRegressor, DiscriminantSelector
    >>> iris = load_iris(as_frame=True)
    >>> X, species = iris.data, iris.target_names[iris.target]
    >>> selector = DiscriminantSelector(BestSubsetRegressor(2)).fit(X, species)
    >>> selector.selected_features_.tolist(), selector.status_
    (['sepal width (cm)', 'petal width (cm)'], 'optimal')
    >>> bool(selector.certificate_.verify(X, species))
    True
    """

    support_: NDArray[np.bool_]

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, groups: Any = None) -> Self:
        """Find the features that best separate the classes.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            As in `MinCardinalityRegressor.fit`.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Class labels of any type. Several columns share one subset, which is judged by the sum
            of their traces.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 is the same as a repeated row, and 0 as a removed one.
        groups : array-like of shape (n_samples,), default=None
            Row labels for the splitter of a `MinCardinalityRegressorCV`. That splitter sees the
            classes, and a number of folds means stratified ones.

        Returns
        -------
        self
        """
        estimator, labels = self._new_estimator(), read_labels(y)
        check_lengths(X, y=labels)
        weights = read_weights(sample_weight, len(labels))
        codings = learn_codings(labels, weights, count_columns(X))
        _check_options(estimator, codings)
        if isinstance(estimator, MinCardinalityRegressorCV):
            classes = strata(labels)
            splitter = check_cv(estimator.cv, classes, classifier=True)
            estimator.set_params(cv=list(splitter.split(X, classes, groups)))
        elif groups is not None:
            raise ValueError(
                "groups is for the splitter of a MinCardinalityRegressorCV, but estimator is a "
                f"{type(estimator).__name__}. For groups of columns, set its feature_groups."
            )
        try:
            with _advising_on(estimator):
                estimator.fit(X, whitened_indicators(labels, codings), weights)
        finally:
            if hasattr(estimator, "certificate_"):  # After Ctrl-C it has its best subset so far.
                self._keep(estimator, labels, codings, weights)
        return self

    def _new_estimator(self) -> Any:
        if self.estimator is None:
            return MinCardinalityRegressor()
        if not isinstance(self.estimator, SubsetRegressor):
            raise TypeError(
                "estimator must be a MinCardinalityRegressor, MinCardinalityRegressorCV or "
                f"BestSubsetRegressor, or None; got {self.estimator!r:.80}. A classifier goes "
                "after the selector, in a Pipeline."
            )
        return clone(self.estimator)

    def _keep(
        self, estimator: Any, labels: Labels, codings: list[Coding], weights: Floats | None
    ) -> None:
        if isinstance(estimator, MinCardinalityRegressorCV):
            estimator.set_params(cv=self.estimator.cv)  # The splits would make a large pickle.
        self.estimator_, self._codings = estimator, codings
        classes = [np.fromiter(coding, labels.dtype) for coding in codings]
        self.classes_ = classes[0] if len(classes) == 1 else classes
        self.certificate_ = DiscriminantCertificate._of(estimator.certificate_)
        self.cost_ = self.certificate_.cost
        # Each indicator has variance 1, so its TSS is the total weight.
        total_weight = len(labels) if weights is None else weights.sum()
        self.pillai_trace_ = float(self.certificate_.n_targets - estimator.rss_ / total_weight)
        self.__dict__.pop("feature_names_in_", None)
        for name in SHARED_ATTRIBUTES:
            if hasattr(estimator, name):
                setattr(self, name, getattr(estimator, name))

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected features, which are not encoded or imputed.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            All the columns that `fit` saw.

        Returns
        -------
        array, sparse matrix or data frame of shape (n_samples, n_selected)
            A frame with categories stays a frame, which keeps the types of its columns.
        """
        check_is_fitted(self)
        if any(isinstance(levels, tuple) for levels in self.certificate_.encoding or ()):
            with _advising_on(self.estimator_):
                return self.estimator_.transform(X)
        return super().transform(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The pooled R^2 with which `estimator_` predicts the whitened class indicators.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`. A class that `fit` did not see counts as the average of those that it saw.

        Returns
        -------
        float
            At most 1. On the training rows, it is `pillai_trace_` as a share of its highest value.
        """
        check_is_fitted(self)
        with _advising_on(self.estimator_):
            predicted = self.estimator_.predict(X)
        pooled = {"sample_weight": sample_weight, "multioutput": "variance_weighted"}
        return float(r2_score(self._indicators(y), predicted, **pooled))

    def _indicators(self, y: Any) -> Floats:
        return whitened_indicators(read_labels(y), self._codings)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_.copy()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        if isinstance(self.estimator, SubsetRegressor):
            tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags


@contextmanager
def _advising_on(estimator: Any) -> Iterator[None]:
    """The regressor's error names `missing`, which is no parameter of the selector."""
    try:
        yield
    except ValueError as error:
        if IMPUTE_ADVICE not in str(error):
            raise
        advice = f'Fit with estimator={type(estimator).__name__}(missing="impute")'
        raise ValueError(str(error).replace(IMPUTE_ADVICE, advice)) from None


def _check_options(estimator: Any, codings: list[Coding]) -> None:
    """Refuse the options under which the RSS would no longer measure Pillai's trace."""
    if not estimator.fit_intercept:
        raise ValueError(
            "estimator must have fit_intercept=True, because Pillai's trace measures the classes "
            "from their common mean."
        )
    constraints = (estimator.positive, estimator.coef_bounds, estimator.coef_sum)
    is_constrained = any(given is not None and given is not False for given in constraints)
    if is_constrained and (n_classes := max(map(len, codings))) > 2:
        raise ValueError(
            f"positive, coef_bounds and coef_sum need two classes, but y has {n_classes}. With "
            "more, the coefficients depend on the order of the classes, and so would the subset."
        )
