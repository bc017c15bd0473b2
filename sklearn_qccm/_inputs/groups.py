"""Reads each form of `feature_groups` as a label for every column."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .columns import listed
from .names import NEEDS_NAMES, ColumnFinder, is_collection, is_indexed_by_name

PARAMETER = "feature_groups"
FORMS = "one label for each column, a dict, or a function from a column's name to its label"


def read_labels(groups: Any, columns: ColumnFinder) -> list[Any]:
    if callable(groups):
        if columns.names is None:
            raise ValueError(
                f"{PARAMETER} is a function of the column names, but X has none. {NEEDS_NAMES}"
            )
        groups = [groups(name) for name in columns.names]
    elif isinstance(groups, Mapping):
        groups = _from_dict(groups, columns)
    elif hasattr(groups, "loc") and groups.ndim == 1:
        groups = _from_series(groups, columns)
    if (
        not is_collection(groups)
        or isinstance(groups, set | frozenset)
        or hasattr(groups, "columns")
    ):
        raise TypeError(f"{PARAMETER} must be {FORMS}; got {type(groups).__name__}.")
    labels = [label.item() if isinstance(label, np.generic) else label for label in groups]
    if len(labels) != columns.n_columns:
        raise ValueError(
            f"{PARAMETER} must be {FORMS}: X has {columns.n_columns} columns, but there are "
            f"{len(labels)} labels."
        )
    return labels


def _from_dict(groups: Mapping[Any, Any], columns: ColumnFinder) -> list[Any]:
    """From labels to lists of columns, or from columns to labels. Other columns stand alone."""
    if any(map(is_collection, groups.values())):
        members = {label: columns.find_all(PARAMETER, given) for label, given in groups.items()}
        pairs = [(column, label) for label, found in members.items() for column in found]
    else:
        pairs = [(columns.find(PARAMETER, key), label) for key, label in groups.items()]
    label_of = _one_label_each(pairs, columns)
    own_names = columns.names or [f"x{j}" for j in range(columns.n_columns)]
    taken = {label for label in label_of.values() if isinstance(label, str)}
    for column, name in enumerate(own_names):
        if column not in label_of and name in taken:
            raise ValueError(
                f"{PARAMETER} has the label {name!r}, which is also the name of a column outside "
                "that group. Add the column to the group, or choose another label."
            )
    return [label_of.get(column, name) for column, name in enumerate(own_names)]


def _from_series(groups: Any, columns: ColumnFinder) -> list[Any]:
    if not is_indexed_by_name(groups):
        index, in_order = list(groups.index), list(range(columns.n_columns))
        if index != in_order and set(index) == set(in_order):
            raise ValueError(
                f"{PARAMETER} is a Series whose index numbers the columns in another order. Pass "
                "its sort_index() to go by the index, or its to_list() to go by position."
            )
        columns.check_order(PARAMETER, groups)
        return list(groups)
    pairs = [(columns.find(PARAMETER, name), label) for name, label in groups.items()]
    label_of = _one_label_each(pairs, columns)
    if lacking := [columns.name_of(j) for j in range(columns.n_columns) if j not in label_of]:
        raise ValueError(f"{PARAMETER} gives no label for {listed(lacking)}.")
    return [label_of[column] for column in range(columns.n_columns)]


def _one_label_each(pairs: list[tuple[int, Any]], columns: ColumnFinder) -> dict[int, Any]:
    label_of: dict[int, Any] = {}
    for column, label in pairs:
        if column in label_of and label_of[column] != label:
            raise ValueError(
                f"{PARAMETER} puts column {columns.name_of(column)!r} in both "
                f"{label_of[column]!r} and {label!r}. Groups cannot overlap."
            )
        label_of[column] = label
    return label_of
