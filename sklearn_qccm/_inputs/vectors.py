"""Reads y and the weights."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import column_or_1d

from .._common.arrays import Floats
from .._common.cells import has_text_or_dates, refuse_masked_cells
from .._common.frames import Frame, open_frame
from .columns import as_floats


def open_targets(y: Any) -> Frame | None:
    try:
        return open_frame(y)
    except TypeError:  # Targets need no names, so NumPy may read what is not a known frame.
        return None


def read_target(y: Any, frame: Frame | None, n_rows: int) -> Floats:
    """`frame` is y, if y is one."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    y = _read_columns(frame) if frame and frame.names else _read_vector(y, "y")
    if y.ndim == 2 and y.shape[1] == 1:
        y = column_or_1d(y, warn=True)
    if y.ndim not in (1, 2) or 0 in y.shape[1:]:
        raise ValueError(f"y must be one column, or one for each target, but has shape {y.shape}.")
    _check_length(y, "y", n_rows)
    return y


def _read_columns(frame: Frame) -> Floats:
    """One at a time, because polars would turn dates into numbers to give them all one type."""
    columns = []
    for place, name in enumerate(frame.names):
        try:
            if frame.are_plain[place]:
                columns.append(_read_vector(frame.numbers(slice(None), [place])[:, 0], "y"))
            else:
                columns.append(_read_vector(np.fromiter(frame.cells(place), dtype=object), "y"))
        except ValueError as error:
            raise ValueError(f"Target {name!r}: {error}") from None
    return np.column_stack(columns)


def category_targets(y: Any, frame: Frame | None) -> list[str]:
    """In words, those that have a category type."""
    if frame is None:
        return ["y"] if _is_category(y) else []
    return [
        f"The target {name!r}"
        for place, name in enumerate(frame.names)
        if not frame.are_plain[place] and _is_category(frame.column(place).to_native())
    ]


def _is_category(column: Any) -> bool:
    """Those of pandas and Arrow. One of polars holds text, which is refused as a target."""
    dtype = getattr(column, "dtype", getattr(column, "type", None))
    dtype = getattr(dtype, "pyarrow_dtype", dtype)
    return hasattr(dtype, "ordered")


def read_weights(sample_weight: Any, n_rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    weights = _read_vector(sample_weight, "sample_weight")
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be one column, but has shape {weights.shape}.")
    _check_length(weights, "sample_weight", n_rows)
    if weights.min() < 0:
        raise ValueError("sample_weight contains negative values; weights must be at least 0.")
    if weights.max() == 0:
        raise ValueError("sample_weight is all zero; at least one weight must be above zero.")
    return weights


def _read_vector(values: Any, name: str) -> Floats:
    if sparse.issparse(values):
        raise ValueError(f"{name} must be dense; convert it with toarray().")
    refuse_masked_cells(values, name)
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported in {name}.")
    if array.dtype.kind not in "biufO" or has_text_or_dates(array):
        message = (
            f"{name} must hold a number for each row, not text, categories, dates or the name of "
            "a column."
        )
        if name == "y":
            message += " To select features for class labels, use DiscriminantSelector."
        raise ValueError(message)
    try:
        array = as_floats(array)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Input {name} contains values that float64 cannot hold.") from error
    if not np.isfinite(array).all():
        cause = "NaN (missing values)" if np.isnan(array).any() else "infinity"
        rows = array.reshape(len(np.atleast_1d(array)), -1)
        n_faulty = np.count_nonzero(~np.isfinite(rows).all(axis=1))
        raise ValueError(
            f"Input {name} contains {cause}, in {n_faulty} of "
            f"{len(rows)} rows. Drop those rows from both X and {name}; only missing values in X "
            "can be imputed."
        )
    return array


def _check_length(vector: Floats, name: str, n_rows: int) -> None:
    if len(vector) != n_rows:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: X has {n_rows} rows and {name} "
            f"has length {len(vector)}."
        )
