"""Reads a sheet's cells as numbers, with one decimal mark for the whole file."""

import math
from array import array
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats
from .._common.numerals import read_numeral
from .sheet import Row, Sheet, is_blank

TRUTH_VALUES = {"true": 1.0, "false": 0.0}
# How spreadsheets, R, databases and C libraries write a missing value, in lower case. They include
# all that pandas and Arrow read as one.
MISSING_MARKS = {
    ".", "?", "\\n", "na", "n/a", "#na", "#n/a", "#n/a n/a", "<na>", "nat", "null", "none",
    "nan", "+nan", "-nan", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan",
}  # fmt: skip

Rows = Callable[[], Iterator[Row]]


class Unreadable(NamedTuple):
    n_read: int  # cells before this one
    message: str


def as_numbers(
    sheet: Sheet, rows: Rows, places: list[int], decimal: str | None, may_miss: Collection[int]
) -> Floats:
    """The columns at these places, in these rows. `decimal` is the decimal mark, if it was given.

    In the columns at the places `may_miss`, a missing value is read as NaN.
    """
    first = _read(sheet, rows, places, decimal or ".", may_miss)
    # Where commas separate the cells, a point is the decimal mark unless that fails.
    is_settled = decimal or (sheet.dialect.separator == "," and not isinstance(first, Unreadable))
    readings = [first] if is_settled else [first, _read(sheet, rows, places, ",", may_miss)]
    tables = [reading for reading in readings if not isinstance(reading, Unreadable)]
    if not tables:
        raise ValueError(max(r for r in readings if isinstance(r, Unreadable)).message)
    if len(differences := np.argwhere((tables[0] != tables[-1]) & ~np.isnan(tables[0]))):
        row, place = differences[0][0], places[differences[0][1]]
        line, cells = list(rows())[row]
        raise ValueError(
            f"{_where(sheet, line, place)}: {cells[place]!r} may have a decimal mark or a "
            "separator of thousands. Give the decimal mark with --decimal."
        )
    return tables[0]


def _read(
    sheet: Sheet, rows: Rows, places: list[int], mark: str, may_miss: Collection[int]
) -> Floats | Unreadable:
    values = array("d")
    for line, cells in rows():
        for place in places:
            value = read_number(cell := cells[place], mark)
            if not (math.isfinite(value) or (place in may_miss and is_missing_mark(cell))):
                fault = f"{cell!r:.80} is not a number with {mark!r} as the decimal mark"
                if is_blank(cell):
                    fault = "the cell is empty"
                return Unreadable(len(values), f"{_where(sheet, line, place)}: {fault}.")
            values.append(value)
    return np.array(values).reshape(-1, len(places))


def is_missing_mark(cell: str) -> bool:
    return is_blank(cell) or cell.strip().lower() in MISSING_MARKS


def read_number(cell: str, mark: str) -> float:
    """NaN if it is not one."""
    value = read_numeral(cell, mark)
    return TRUTH_VALUES.get(cell.strip().lower(), value) if math.isnan(value) else value


def _where(sheet: Sheet, line: int, place: int) -> str:
    return f"Line {line}, column {sheet.header.cells[place]!r}"
