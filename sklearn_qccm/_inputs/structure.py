"""Resolves `feature_groups`, `force_in` and `force_out` into units of columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.arrays import Ints, Mask
from .encoding import Encoding
from .groups import read_labels
from .names import ColumnFinder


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

    @property
    def is_candidate(self) -> Mask:
        """By column: it is not forced out."""
        return ~self.columns_of(self.forced_out)

    def columns_of(self, units: Sequence[int] | Ints) -> Mask:
        """A mask of the columns of these units."""
        is_chosen = np.zeros(len(self.unit_of), dtype=bool)
        is_chosen[np.asarray(units, dtype=np.intp)] = True
        return is_chosen[self.unit_of]

    def column_numbers(self, units: Sequence[int] | Ints) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.columns_of(units)).tolist()) if len(units) else ()

    def encoded(self, encoding: Encoding | None) -> "Structure":
        """The same units, over the encoded columns. A feature of several columns is a group."""
        if encoding is None or len(feature_of := encoding.feature_of) == len(self.unit_of):
            return self
        return self._spread(feature_of)

    def for_each_target(self, n_targets: int) -> "Structure":
        """The same units, with each column repeated for each target."""
        columns = np.arange(len(self.unit_of), dtype=np.intc)
        return self if n_targets == 1 else self._spread(np.repeat(columns, n_targets))

    def _spread(self, source_of: Ints) -> "Structure":
        labels = self.group_labels or tuple(range(len(self.unit_of)))
        return replace(self, unit_of=self.unit_of[source_of], group_labels=labels)


def resolve_structure(
    n_columns: int, names: Sequence[str] | None, feature_groups: Any, force_in: Any, force_out: Any
) -> Structure:
    return read_structure(ColumnFinder(n_columns, names), feature_groups, force_in, force_out)


def read_structure(
    columns: ColumnFinder, feature_groups: Any, force_in: Any, force_out: Any
) -> Structure:
    unit_of, labels = np.arange(columns.n_columns, dtype=np.intc), None
    if feature_groups is not None:
        by_column = read_labels(feature_groups, columns)
        unit_of, labels = _number_groups(by_column, columns)
        columns = replace(columns, group_labels=by_column)
    units_in = {int(unit_of[j]): j for j in columns.find_all("force_in", force_in)}
    units_out = {int(unit_of[j]): j for j in columns.find_all("force_out", force_out)}
    for unit in units_in.keys() & units_out.keys():
        kept, dropped = columns.name_of(units_in[unit]), columns.name_of(units_out[unit])
        if labels is None or np.count_nonzero(unit_of == unit) == 1:
            raise ValueError(f"Column {kept!r} is in both force_in and force_out.")
        raise ValueError(
            f"force_in holds {kept!r} and force_out holds {dropped!r}, by name or through the "
            f"group {labels[unit]!r}, which enters or leaves whole."
        )
    return Structure(unit_of, labels, tuple(sorted(units_in)), tuple(sorted(units_out)))


def _number_groups(labels: list[Any], columns: ColumnFinder) -> tuple[Ints, tuple[Any, ...]]:
    numbers: dict[Any, int] = {}
    unit_of = np.empty(len(labels), dtype=np.intc)
    for column, label in enumerate(labels):
        try:
            unit_of[column] = numbers.setdefault(label, len(numbers))
            is_missing = label is None or bool(label != label)
        except TypeError as error:
            raise TypeError(f"feature_groups cannot use {label!r} as a label.") from error
        if is_missing:
            name = columns.name_of(column)
            raise ValueError(f"feature_groups gives no label (only {label}) for column {name!r}.")
    return unit_of, tuple(numbers)
