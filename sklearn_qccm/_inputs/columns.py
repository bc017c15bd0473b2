"""What a column holds, and its cells as numbers or as the levels of a category."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Floats, Ints
from .._common.cells import DATE_TYPES, TEXT_TYPES

# By name, because pandas is optional.
GAP_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")


class Kind(Enum):
    """Each value is the kind's name in an error message."""

    NUMBER = "numbers"
    CATEGORY = "text or categories"
    DATE = "dates or times"
    MIXED = "a mix of text and numbers"
    OTHER = "values that are neither real numbers nor text"


class Levels(NamedTuple):
    names: tuple[str | None, ...]  # in the order to show them; None is the gap, and comes last
    codes: Ints  # by row: a place in `names`


def is_gap(cell: Any) -> bool:
    if isinstance(cell, float | np.floating | Decimal):
        return bool(cell != cell)
    return type(cell).__name__ in GAP_TYPES


def kind_of_cells(cells: Iterable[Any]) -> Kind:
    kinds = set(map(_kind_of_type, {type(cell) for cell in cells if not is_gap(cell)}))
    if kinds == {Kind.NUMBER, Kind.CATEGORY}:
        return Kind.MIXED
    order = (Kind.DATE, Kind.OTHER, Kind.CATEGORY)
    return next((kind for kind in order if kind in kinds), Kind.NUMBER)


def _kind_of_type(cls: type) -> Kind:
    if issubclass(cls, DATE_TYPES):  # first, because NumPy's durations count as integers
        return Kind.DATE
    if issubclass(cls, TEXT_TYPES):
        return Kind.CATEGORY
    return Kind.NUMBER if issubclass(cls, Real | Decimal | np.bool_) else Kind.OTHER


def as_floats(cells: NDArray[Any]) -> Floats:
    """Gaps become NaN."""
    try:
        return cells.astype(np.float64, copy=False)
    except TypeError:
        return np.where(np.vectorize(is_gap)(cells), np.nan, cells).astype(np.float64)
    except OverflowError as error:
        raise ValueError("Input X contains a number too large for float64.") from error


def levels_of_cells(cells: Sequence[Any], order: Sequence[Any] = ()) -> Levels:
    """`order` is the order of the levels, if the column's type declares one."""
    name_of = {cell: _level_name(cell) for cell in set(cells) if not is_gap(cell)}
    try:
        ordered = [cell for cell in order if cell in name_of] or sorted(name_of)
    except TypeError:  # Their types cannot be compared.
        ordered = sorted(name_of, key=name_of.__getitem__)
    names = tuple(dict.fromkeys(name_of[cell] for cell in ordered))
    places = {name: place for place, name in enumerate(names)}
    code_of, gap = {cell: places[name] for cell, name in name_of.items()}, len(names)
    codes = np.array([code_of.get(cell, gap) for cell in cells], dtype=np.intc)
    return Levels((*names, None) if (codes == gap).any() else names, codes)


def _level_name(cell: Any) -> str:
    """1 and 1.0 are one level, because a gap turns a column of integers into floats."""
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def listed(names: Sequence[Any], most: int = 20) -> str:
    return f"column{'s' * (len(names) > 1)} {first_few(names, most)}"


def first_few(names: Sequence[Any], most: int) -> str:
    shown = ", ".join(repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
