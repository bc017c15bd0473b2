"""What a column holds, and its cells as numbers or as the levels of a category."""

import operator
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum
from itertools import count, repeat
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Floats, Ints
from .._common.cells import DATE_TYPES, MISSING_TYPES, TEXT_TYPES, is_missing
from .._common.levels import level_name

NUMBERS_WITH_NAN = (float, np.floating, Decimal)


class Kind(Enum):
    """Each value is the kind's name in an error message."""

    NUMBER = "numbers"
    CATEGORY = "text or categories"
    DATE = "dates or times"
    MIXED = "a mix of text and numbers"
    OTHER = "values that are neither real numbers nor text"


class Levels(NamedTuple):
    names: tuple[str | None, ...]  # in the order to show them; None, for missing, comes last
    codes: Ints  # by row: a place in `names`
    cells: tuple[Any, ...]  # one for each name


def kind_of_cells(cells: Sequence[Any]) -> Kind:
    """Missing values have no kind, except NumPy's missing date, which it would make a number."""
    types = {cls for cls in set(map(type, cells)) if cls.__name__ not in MISSING_TYPES}
    with_nan = {cls for cls in types if issubclass(cls, NUMBERS_WITH_NAN)}
    kinds = set(map(_kind_of_type, types - with_nan))
    if with_nan and any(cell == cell for cell in cells if type(cell) in with_nan):
        kinds.add(Kind.NUMBER)
    if kinds == {Kind.NUMBER, Kind.CATEGORY}:
        return Kind.MIXED
    order = (Kind.DATE, Kind.OTHER, Kind.CATEGORY)
    return next((kind for kind in order if kind in kinds), Kind.NUMBER)


def _kind_of_type(cls: type) -> Kind:
    if issubclass(cls, DATE_TYPES):  # first, because NumPy's durations count as integers
        return Kind.DATE
    if issubclass(cls, TEXT_TYPES) or cls.__name__ == "Interval":  # as pandas.cut makes them
        return Kind.CATEGORY
    return Kind.NUMBER if issubclass(cls, Real | Decimal | np.bool_) else Kind.OTHER


def as_floats(cells: NDArray[Any]) -> Floats:
    """Missing values become NaN."""
    try:
        return cells.astype(np.float64, copy=False)
    except TypeError:
        return np.where(np.vectorize(is_missing)(cells), np.nan, cells).astype(np.float64)
    except OverflowError as error:
        raise ValueError("Input X contains a number too large for float64.") from error


def levels_of_cells(cells: Sequence[Any], order: Sequence[Any] = ()) -> Levels:
    """`order` is the order of the levels, if the column's type declares one."""
    # An identifier has a level for each row, so plain text takes the short way.
    known = [cell for cell in dict.fromkeys(cells) if type(cell) is str or not is_missing(cell)]
    try:
        ordered = [*filter(set(known).__contains__, order)] if len(order) else []
        ordered = ordered or sorted(known)
    except TypeError:  # Their types cannot be compared.
        ordered = sorted(known, key=lambda cell: str(level_name(cell)))
    names = [cell if type(cell) is str else level_name(cell) for cell in ordered]
    cell_of: dict[str | None, Any] = dict(zip(names, ordered, strict=True))
    code_of = places = dict(zip(cell_of, count()))
    if not all(map(operator.is_, names, ordered)):
        code_of = {cell: places[name] for cell, name in zip(ordered, names, strict=True)}
    missing = len(places)
    codes = np.fromiter(map(code_of.get, cells, repeat(missing)), np.intc, len(cells))
    if (codes == missing).any():
        cell_of[None] = None
    return Levels(tuple(cell_of), codes, tuple(cell_of.values()))


def listed(names: Sequence[Any], most: int = 20) -> str:
    return f"column{'s' * (len(names) > 1)} {first_few(names, most)}"


def first_few(names: Sequence[Any], most: int) -> str:
    shown = ", ".join(repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
