"""Tells numbers from what NumPy would silently convert to numbers: text, dates and masked cells."""

import datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

TEXT_TYPES = (str, bytes)
DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
# By name, because pandas is optional.
MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")


def is_missing(cell: Any) -> bool:
    if isinstance(cell, float | np.floating | Decimal | np.datetime64 | np.timedelta64):
        return bool(cell != cell)
    return type(cell).__name__ in MISSING_TYPES


def has_masked_cells(values: Any) -> bool:
    """Also in a list of masked rows, whose masks `np.asarray` would drop."""
    if isinstance(values, list | tuple):
        return any(np.ma.is_masked(row) for row in values if isinstance(row, np.ndarray))
    return isinstance(values, np.ndarray) and bool(np.ma.is_masked(values))


def refuse_masked_cells(values: Any, name: str) -> None:
    if has_masked_cells(values):
        raise ValueError(f"Input {name} contains masked (missing) values. Drop or fill them first.")


def has_text_or_dates(array: NDArray[Any]) -> bool:
    if array.dtype.kind != "O":
        return array.dtype.kind in "SUTMm"
    return any(issubclass(cls, TEXT_TYPES + DATE_TYPES) for cls in set(map(type, array.flat)))
