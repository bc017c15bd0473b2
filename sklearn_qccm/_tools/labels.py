"""Turns class labels into whitened indicators, whose summed R^2 is Pillai's trace."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._common.arrays import Floats
from .._common.capacity import MOST_STACKED_COLUMNS
from .._common.cells import is_missing, refuse_masked_cells

Labels = NDArray[Any]  # a row for each sample, and a column for each target
# For one target: each class, in order, with its whitened indicators.
Coding = dict[Any, Floats]


def read_labels(y: Any) -> Labels:
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if sparse.issparse(y):
        raise ValueError("y must be dense; convert it with toarray().")
    refuse_masked_cells(y, "y")
    labels = np.asarray(y)
    if isinstance(y, list | tuple) and labels.dtype.kind in "SU":
        labels = np.array(y, dtype=object)  # One text must not turn NaN or 1 into text too.
    if labels.dtype.kind == "c":
        raise ValueError("Complex data not supported in y.")
    if labels.ndim not in (1, 2) or not labels.size:
        raise ValueError(f"y must hold a class label for each row, but has shape {labels.shape}.")
    labels = labels.reshape(len(labels), -1)
    if any(map(is_missing, set(labels.ravel().tolist()))):
        raise ValueError(
            "Input y contains NaN or None (missing values). Drop those rows from both X and y, or "
            "give them a label of their own."
        )
    return labels


def learn_codings(labels: Labels, weights: Floats | None, n_features: int) -> list[Coding]:
    """One for each target. A class whose rows all have weight zero does not count."""
    return [_learn_coding(column, weights, n_features) for column in labels.T]


def whitened_indicators(labels: Labels, codings: list[Coding]) -> Floats:
    """The regression's y. A class that has no coding gets zeros, which is the average row."""
    if labels.shape[1] != len(codings):
        raise ValueError(f"y has {labels.shape[1]} columns, but had {len(codings)} in fit.")
    blocks = []
    for column, coding in zip(labels.T, codings, strict=True):
        classes, codes = number_classes(column)
        average = np.zeros(len(coding) - 1)
        blocks.append(np.array([coding.get(label, average) for label in classes])[codes])
    indicators = np.hstack(blocks)
    return indicators[:, 0] if indicators.shape[1] == 1 else indicators


def strata(labels: Labels) -> NDArray[np.intp]:
    """For a splitter: a number for each class, or for each combination of several targets'."""
    codes = np.column_stack([number_classes(column)[1] for column in labels.T])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def number_classes(column: NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """The classes in sorted order, and each row's place among them."""
    cells = column.tolist()
    try:
        classes = sorted(set(cells))
    except TypeError:  # Labels of mixed types have no order of their own.
        classes = sorted(set(cells), key=repr)
    place_of = {label: place for place, label in enumerate(classes)}
    return classes, np.fromiter(map(place_of.__getitem__, cells), np.intp, len(cells))


def _learn_coding(column: NDArray[Any], weights: Floats | None, n_features: int) -> Coding:
    classes, codes = number_classes(column)
    _refuse_measurements(classes, len(column))
    totals = np.bincount(codes, weights)
    present = np.flatnonzero(totals)
    if len(present) < 2:
        raise ValueError(
            f"y must have at least two classes, but has only one class, {classes[present[0]]!r}, "
            "among the rows that have weight."
        )
    # The estimator has the same limit, but the indicators of an ID might not even fit in memory.
    if len(present) > 2 and (len(present) - 1) * n_features > MOST_STACKED_COLUMNS:
        raise ValueError(
            f"{len(present):,} classes on {n_features:,} columns are too many: the columns times "
            f"one less than the classes may be at most {MOST_STACKED_COLUMNS:,}. Merge rare "
            "classes, or screen the features first."
        )
    contrasts = _helmert_contrasts(totals[present] / totals.sum())
    return {classes[place]: row for place, row in zip(present, contrasts, strict=True)}


def _refuse_measurements(classes: list[Any], n_rows: int) -> None:
    fractions = [label for label in classes if isinstance(label, float) and not label.is_integer()]
    if np.isinf(fractions).any():
        raise ValueError("Input y contains infinity, which is not a class label.")
    if fractions and len(classes) > max(2, np.sqrt(n_rows)):
        raise ValueError(
            f"Unknown label type: y is continuous, with {len(classes)} different values in "
            f"{n_rows} rows. To select features for a number, use MinCardinalityRegressor. If "
            "these are classes, convert them to text."
        )


def _helmert_contrasts(shares: Floats) -> Floats:
    """Column j sets class j + 1 against those before it.

    Over rows with these shares of the classes, the columns have mean 0 and variance 1, and are
    uncorrelated. Any other such columns are a rotation of them, and give each subset the same RSS.
    """
    contrasts = np.zeros((len(shares), len(shares) - 1))
    for j, (before, own) in enumerate(zip(np.cumsum(shares), shares[1:], strict=False)):
        contrasts[: j + 1, j] = -np.sqrt(own / before / (before + own))
        contrasts[j + 1, j] = np.sqrt(before / own / (before + own))
    return contrasts
