"""X, y and the weights, checked against each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._common.capacity import check_size
from .source import Source
from .table import Table, open_source
from .vectors import category_targets, open_targets, read_target, read_weights


class TrainingData:
    def __init__(self, X: Any, y: Any, sample_weight: Any) -> None:
        shape: Any = getattr(X, "shape", ())
        if len(shape) == 2 and all(isinstance(length, int) for length in shape):
            n_rows = -(-X.nnz // max(shape[1], 1)) if sparse.issparse(X) else shape[0]
            check_size(n_rows, shape[1], may_have_ridge=True)
        self.table = Table(open_source(X))  # not yet encoded, so it has the caller's columns
        targets = open_targets(y)
        self.y = read_target(y, targets, self.table.n_rows)
        self.n_targets = 1 if self.y.ndim == 1 else self.y.shape[1]
        self.target_labels = (
            targets.names if targets else [getattr(y, "name", None)] * self.n_targets
        )
        are_named = self.n_targets > 1 and all(isinstance(at, str) for at in self.target_labels)
        self.target_names = tuple(map(str, self.target_labels)) if are_named else None
        self.category_targets = category_targets(y, targets)
        self.weights = read_weights(sample_weight, self.table.n_rows)
        self.names = _column_names(with_visible_names(X, self.table.source))

    @property
    def feature_names(self) -> tuple[str, ...] | None:
        return None if self.names is None else tuple(self.names.tolist())

    @property
    def frame_labels(self) -> tuple[Any, ...] | None:
        """A frame's column labels, such as integers, that are not names to scikit-learn."""
        labels = self.table.source.names
        return tuple(labels) if labels is not None and self.names is None else None


class _Header:
    """A frame's shape and names, in the interchange protocol."""

    def __init__(self, shape: tuple[int, int], names: list[Any]) -> None:
        self.shape, self._names = shape, names

    def __dataframe__(self) -> "_Header":
        return self

    def column_names(self) -> list[Any]:
        return self._names


def with_visible_names(X: Any, source: Source) -> Any:
    """For `validate_data`. Older scikit-learn needs a protocol that newer polars lacks."""
    if (frame := source.frame) is None:
        return X
    if hasattr(X, "iloc") or _column_names(frame.native) is not None:
        return frame.native
    return _Header(frame.shape, frame.names)


def _column_names(X: Any) -> NDArray[np.object_] | None:
    """By scikit-learn's rules, without touching the estimator before its fit has succeeded."""
    if isinstance(X, np.ndarray):
        return None
    blank = BaseEstimator()
    validate_data(blank, X, skip_check_array=True)
    return getattr(blank, "feature_names_in_", None)
