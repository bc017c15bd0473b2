"""Finds the columns and groups that a parameter names."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

NEEDS_NAMES = "Pass a data frame; in a Pipeline, call set_output(transform='pandas') on it."
AS_NAMES = "To go by label, turn the labels into names: X.columns = X.columns.astype(str)."


@dataclass(frozen=True)
class ColumnFinder:
    n_columns: int
    names: Sequence[str] | None
    group_labels: Sequence[Any] | None = None  # by column, if a label may stand for its group
    frame_labels: Sequence[Any] | None = None  # those that are not names, such as integers
    doubt: Callable[[str], None] = lambda _: None  # is told of what could mean two things

    @cached_property
    def _places(self) -> dict[Any, int]:
        """A label leads to a column of its group. A column's name comes before an equal label."""
        named = (*enumerate(self.group_labels or ()), *enumerate(self.names or ()))
        return {name: place for place, name in named}

    @cached_property
    def _place_of_frame_label(self) -> dict[Any, int]:
        return {label: place for place, label in enumerate(self.frame_labels or ())}

    def name_of(self, column: int) -> Any:
        return (self.names or self.frame_labels or range(self.n_columns))[column]

    def check_order(self, parameter: str, given: Any) -> None:
        """For values that go by position, but may have an index that says otherwise."""
        index, labels = list(given.index if hasattr(given, "loc") else ()), self.frame_labels
        if labels and index != list(labels) and set(index) == set(labels):
            self.doubt(
                f"{parameter} is read by position, but its index has the labels of X in another "
                f"order. {AS_NAMES}"
            )

    def find_all(self, parameter: str, given: Any) -> list[int]:
        return [self.find(parameter, item) for item in _items(parameter, given)]

    def find_members(self, parameter: str, given: Any) -> list[int]:
        """As `find_all`, but a group's label stands for all of its columns."""
        members = []
        for item in _items(parameter, given):
            column = self.find(parameter, item)
            if (
                self.group_labels is None
                or isinstance(item, Integral)
                or self.name_of(column) == item
            ):
                members.append(column)
            else:
                members += [j for j, label in enumerate(self.group_labels) if label == item]
        return members

    def find(self, parameter: str, item: Any) -> int:
        if isinstance(item, Integral) and not isinstance(item, bool):
            return self._at_index(parameter, int(item))
        # True and 1.0 equal the label 1, but are more likely part of a mask.
        if not isinstance(item, bool | np.bool_ | float) and _is_key(item, self._places):
            return self._places[item]
        if not isinstance(item, str):
            raise TypeError(f"{parameter} must hold column names or indices; got {item!r}.")
        why = "X has no column names" if self.names is None else "X has no such column"
        why += ", and there is no such group" * (self.group_labels is not None)
        advice = suggestion(item, self._places) or f" {NEEDS_NAMES}" * (self.names is None)
        raise ValueError(f"{parameter} names {str(item)!r}, but {why}.{advice}")

    def _at_index(self, parameter: str, index: int) -> int:
        labelled = self._place_of_frame_label.get(index)
        if not -self.n_columns <= index < self.n_columns:
            advice = "" if labelled is None else f" An integer is always a position. {AS_NAMES}"
            raise ValueError(
                f"{parameter} has index {index}, but X has {self.n_columns} columns.{advice}"
            )
        column = index % self.n_columns
        if labelled not in (None, column):
            self.doubt(
                f"{parameter} has {index}, which is read as a position: that of the column "
                f"labelled {self.name_of(column)!r}, and not of the one labelled {index}. "
                f"{AS_NAMES}"
            )
        return column


def suggestion(name: str, known: Iterable[Any]) -> str:
    """A sentence to append, or nothing if no known name is close."""
    by_folded = {other.casefold(): other for other in known if isinstance(other, str)}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def is_indexed_by_name(given: Any) -> bool:
    """For a pandas Series, whose index would be lost if it were read as a list."""
    return hasattr(given, "loc") and any(isinstance(key, str) for key in given.index)


def is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _is_key(item: Any, places: dict[Any, int]) -> bool:
    try:
        return item in places
    except TypeError:
        return False


def _items(parameter: str, given: Any) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, Iterator):
        raise TypeError(
            f"{parameter} is a generator or another iterator, which one fit would use up. Pass a "
            "list."
        )
    has_values = is_indexed_by_name(given) and not all(isinstance(item, str) for item in given)
    if isinstance(given, Mapping) or has_values:
        raise TypeError(
            f"{parameter} must list the columns, and not give a value for each; got a "
            f"{type(given).__name__}."
        )
    if isinstance(given, np.ndarray):
        given = given.tolist()
    return list(given) if is_collection(given) else [given]
