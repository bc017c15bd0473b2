"""Resolves `feature_groups`, `force_in` and `force_out` into units of columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._common.arrays import Ints, Mask


@dataclass(frozen=True)
class Structure:
    unit_of: Ints  # by column; units are numbered by first appearance
    group_labels: tuple[Any, ...] | None  # by unit; None when each column is its own unit
    forced_in: tuple[int, ...]  # units
    forced_out: tuple[int, ...]

    @property
    def column_labels(self) -> tuple[Any, ...] | None:
        """Each column's group label, in the form that `feature_groups` takes."""
        labels = self.group_labels
        return None if labels is None else tuple(labels[unit] for unit in self.unit_of)

    def columns_of(self, units: Sequence[int] | Ints) -> Mask:
        """A mask of the columns of these units."""
        is_chosen = np.zeros(len(self.unit_of), dtype=bool)
        is_chosen[np.asarray(units, dtype=np.intp)] = True
        return is_chosen[self.unit_of]

    def column_numbers(self, units: Sequence[int] | Ints) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.columns_of(units)).tolist()) if len(units) else ()


def resolve_structure(
    n_columns: int, names: Sequence[str] | None, feature_groups: Any, force_in: Any, force_out: Any
) -> Structure:
    unit_of, labels = np.arange(n_columns, dtype=np.intc), None
    if feature_groups is not None:
        unit_of, labels = _number_groups(feature_groups, n_columns, names)
    columns_in = _find_columns("force_in", force_in, n_columns, names)
    columns_out = _find_columns("force_out", force_out, n_columns, names)
    units_in = {int(unit_of[column]): column for column in columns_in}
    units_out = {int(unit_of[column]): column for column in columns_out}
    for unit in units_in.keys() & units_out.keys():
        kept, dropped = (
            column if names is None else names[column]
            for column in (units_in[unit], units_out[unit])
        )
        if labels is None or kept == dropped:
            raise ValueError(f"Column {kept!r} is in both force_in and force_out.")
        raise ValueError(
            f"Column {kept!r} is in force_in and {dropped!r} is in force_out, but both belong to "
            f"the group {labels[unit]!r}, which enters or leaves whole."
        )
    return Structure(unit_of, labels, tuple(sorted(units_in)), tuple(sorted(units_out)))


def _number_groups(
    groups: Any, n_columns: int, names: Sequence[str] | None
) -> tuple[Ints, tuple[Any, ...]]:
    allowed = "one label for each column, or a function from a column's name to its label"
    if callable(groups):
        if names is None:
            raise ValueError(
                "feature_groups is a function of the column names, but X has none. Pass a data "
                "frame; in a Pipeline, call set_output(transform='pandas') on it."
            )
        groups = [groups(name) for name in names]
    if hasattr(groups, "loc") and names is not None and set(groups.index) == set(names):
        groups = groups.loc[list(names)]  # A Series indexed by name need not be in X's order.
    if isinstance(groups, str | bytes | Mapping | set) or not isinstance(groups, Iterable):
        raise TypeError(f"feature_groups must be {allowed}; got {type(groups).__name__}.")
    labels = [label.item() if isinstance(label, np.generic) else label for label in groups]
    if len(labels) != n_columns:
        raise ValueError(
            f"feature_groups must be {allowed}: X has {n_columns} columns, but there are "
            f"{len(labels)} labels."
        )
    numbers: dict[Any, int] = {}
    unit_of = np.empty(n_columns, dtype=np.intc)
    for column, label in enumerate(labels):
        try:
            unit_of[column] = numbers.setdefault(label, len(numbers))
            is_missing = label is None or bool(label != label)
        except TypeError as error:
            raise TypeError(f"feature_groups cannot use {label!r} as a label.") from error
        if is_missing:
            name = column if names is None else names[column]
            raise ValueError(f"feature_groups gives no label (only {label}) for column {name!r}.")
    return unit_of, tuple(numbers)


def _find_columns(
    parameter: str, given: Any, n_columns: int, names: Sequence[str] | None
) -> list[int]:
    if given is None:
        return []
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        given = [given]
    places = {} if names is None else {name: place for place, name in enumerate(names)}
    columns = []
    for item in given:
        if isinstance(item, str):
            if item not in places:
                why = "X has no column names" if names is None else "X has no such column"
                raise ValueError(f"{parameter} names {str(item)!r}, but {why}.")
            columns.append(places[item])
        elif isinstance(item, Integral) and not isinstance(item, bool):
            if not -n_columns <= int(item) < n_columns:
                raise ValueError(f"{parameter} has index {item}, but X has {n_columns} columns.")
            columns.append(int(item) % n_columns)
        else:
            raise TypeError(f"{parameter} must hold column names or indices; got {item!r}.")
    return columns
