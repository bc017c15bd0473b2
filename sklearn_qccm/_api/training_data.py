"""Checks a user's training data and modelling options, and reduces them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._common.parameters import check_flag, check_number
from .._inputs.structure import resolve_structure
from .._inputs.table import Table, read_target, read_weights
from .._reduction.factor import check_size, reduce_rows
from .._reduction.regression import Regression


class TrainingData:
    def __init__(self, X: Any, y: Any, sample_weight: Any) -> None:
        if len(shape := getattr(X, "shape", ())) == 2:
            check_size(*shape)
        self.table = Table(X)
        self.y = read_target(y, self.table.n_rows)
        self.weights = read_weights(sample_weight, self.table.n_rows)
        self.names = _column_names(X)

    def regression(
        self,
        *,
        fit_intercept: bool,
        alpha: float,
        feature_groups: Any,
        force_in: Any,
        force_out: Any,
        weights: NDArray[np.float64] | None = None,
        keep_multiples: bool = False,
    ) -> Regression:
        """`weights` replaces the data's own; zeros leave rows out without copying the rest."""
        check_flag("fit_intercept", fit_intercept)
        check_number("alpha", alpha, least=0)
        names = None if self.names is None else self.names.tolist()
        structure = resolve_structure(
            self.table.n_columns, names, feature_groups, force_in, force_out
        )
        weights = self.weights if weights is None else weights
        factor = reduce_rows(self.table, self.y, weights, bool(fit_intercept))
        return Regression(factor, structure, alpha, keep_multiples=keep_multiples)


def _column_names(X: Any) -> NDArray[np.object_] | None:
    """By scikit-learn's rules, without touching the estimator before its fit has succeeded."""
    if isinstance(X, np.ndarray):
        return None
    blank = BaseEstimator()
    validate_data(blank, X, skip_check_array=True)
    return getattr(blank, "feature_names_in_", None)
