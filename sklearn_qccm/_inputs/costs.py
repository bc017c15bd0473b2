"""Reads `feature_costs` as a cost for every unit."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._common.arrays import Ints
from .._common.capacity import MOST_TOTAL_COST
from .names import ColumnFinder, is_collection, is_indexed_by_name
from .structure import Structure

PARAMETER = "feature_costs"
FORMS = '"rank", a dict by name or group label, or one whole number for each column'


def read_costs(given: Any, columns: ColumnFinder, features: Structure) -> Ints | str | None:
    """By unit. "rank" is left as it is, since it depends on the rows that are fitted."""
    if given is None or (isinstance(given, str) and given == "rank"):
        return None if given is None else "rank"
    if is_indexed_by_name(given) and given.ndim == 1:
        given = given.to_dict()
    if isinstance(given, Mapping):
        pairs = [
            (j, cost) for key, cost in given.items() for j in columns.find_all(PARAMETER, [key])
        ]
    elif is_collection(given) and not isinstance(given, set | frozenset):
        pairs = list(enumerate(given))
        if len(pairs) != columns.n_columns:
            raise ValueError(
                f"{PARAMETER} must be {FORMS}: X has {columns.n_columns} columns, but there are "
                f"{len(pairs)} costs."
            )
    else:
        error = ValueError if isinstance(given, str) else TypeError
        raise error(f"{PARAMETER} must be {FORMS}; got {given!r}.")
    return _by_unit(pairs, columns, features)


def _by_unit(pairs: list[tuple[int, Any]], columns: ColumnFinder, features: Structure) -> Ints:
    stated: dict[int, tuple[int, int]] = {}  # by unit: a column, and its cost
    for column, value in pairs:
        cost = _whole(value, columns.name_of(column))
        other, known = stated.setdefault(int(features.unit_of[column]), (column, cost))
        if known != cost:
            raise ValueError(
                f"{PARAMETER} gives {known} for {columns.name_of(other)!r} and {cost} for "
                f"{columns.name_of(column)!r}, but a feature or group has one cost, which is paid "
                "once."
            )
    costs = [stated.get(unit, (0, 1))[1] for unit in range(features.unit_of.max() + 1)]
    if sum(costs) > MOST_TOTAL_COST:
        raise ValueError(
            f"{PARAMETER} adds up to {sum(costs):,}, and the limit is {MOST_TOTAL_COST:,}. Use a "
            "larger unit of cost."
        )
    return np.array(costs, dtype=np.intc)


def _whole(value: Any, name: Any) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 1 <= value < np.inf and value == int(value)):
        raise ValueError(
            f"{PARAMETER} must hold positive whole numbers, but gives {value!r} for {name!r}. "
            "Scale fractions up, as from euros to cents. Every feature is paid for, even in "
            "force_in: for one that is free, force it in at a cost of 1, and add 1 to any budget."
        )
    return int(value)
