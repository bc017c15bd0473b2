"""Reads a sheet's cells as numbers, with one decimal mark for the whole file."""

import math
import re
from array import array
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats
from .sheet import Sheet

TRUTH_VALUES = {"true": 1.0, "false": 0.0}
# How spreadsheets, R, pandas and databases write a gap, in lower case.
GAP_MARKS = {"", ".", "?", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "\\n"}
SPACERS = " '\u00a0\u202f\u2009\u2019"  # that set off thousands, besides the other mark
OTHER_MARK = {".": ",", ",": "."}
NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}{SPACERS}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in OTHER_MARK.items()
}
AS_PYTHON = {mark: str.maketrans(mark, ".", other + SPACERS) for mark, other in OTHER_MARK.items()}


class Unreadable(NamedTuple):
    n_read: int  # cells before this one
    message: str


def as_numbers(
    sheet: Sheet, places: list[int], decimal: str | None, with_gaps: Collection[int]
) -> Floats:
    """The columns at these places. `decimal` is the decimal mark, if it was given.

    In the columns at the places `with_gaps`, a gap is read as NaN.
    """
    first = _read(sheet, places, decimal or ".", with_gaps)
    # Where commas separate the cells, a point is the decimal mark unless that fails.
    is_settled = decimal or (sheet.separator == "," and not isinstance(first, Unreadable))
    readings = [first] if is_settled else [first, _read(sheet, places, ",", with_gaps)]
    tables = [reading for reading in readings if not isinstance(reading, Unreadable)]
    if not tables:
        raise ValueError(max(r for r in readings if isinstance(r, Unreadable)).message)
    if not len(tables[0]):
        raise ValueError(f"The file has no rows below its header on line {sheet.header_line}.")
    if len(differences := np.argwhere((tables[0] != tables[-1]) & ~np.isnan(tables[0]))):
        row, place = differences[0][0], places[differences[0][1]]
        line, cells = list(sheet.rows())[row]
        raise ValueError(
            f"{_where(sheet, line, place)}: {cells[place]!r} may have a decimal mark or a "
            "separator of thousands. Give the decimal mark with --decimal."
        )
    return tables[0]


def _read(
    sheet: Sheet, places: list[int], mark: str, with_gaps: Collection[int]
) -> Floats | Unreadable:
    values = array("d")
    for line, cells in sheet.rows():
        for place in places:
            value = read_number(cells[place], mark)
            if not (math.isfinite(value) or (place in with_gaps and is_gap(cells[place]))):
                fault = (
                    f"{cells[place]!r} is not a number with {mark!r} as the decimal mark"
                    if cells[place].strip()
                    else "the cell is empty"
                )
                return Unreadable(len(values), f"{_where(sheet, line, place)}: {fault}.")
            values.append(value)
    return np.array(values).reshape(-1, len(places))


def is_gap(cell: str) -> bool:
    return cell.strip().lower() in GAP_MARKS


def read_number(cell: str, mark: str) -> float:
    """NaN if it is not one."""
    cell = cell.strip().replace("\u2212", "-")
    if not NUMBER[mark].fullmatch(cell):
        return TRUTH_VALUES.get(cell.lower(), math.nan)
    try:
        return float(cell.translate(AS_PYTHON[mark]))
    except ValueError:  # It has no digit.
        return math.nan


def _where(sheet: Sheet, line: int, place: int) -> str:
    return f"Line {line}, column {sheet.header[place]!r}"
