"""Reads a sheet's cells as the levels of a category, which the certificate lists."""

import math
import unicodedata
from collections.abc import Sequence

from .._common.levels import LevelFinder
from .cells import is_missing_mark, read_number
from .sheet import QUOTED_EMPTY


class LevelReader:
    """The listed levels say how the reader for the fit took a cell such as "NA" or " A"."""

    def __init__(self, levels: Sequence[str | None]) -> None:
        self._levels, self._listed, self._finder = levels, set(levels), LevelFinder(levels)
        self._by_tidy_name: dict[str, list[str]] = {}
        for level in levels:
            if level is not None:
                self._by_tidy_name.setdefault(_tidy(level), []).append(level)

    def read(self, cells: list[str]) -> list[str | None]:
        """None is a missing value. A cell that is no level stays, for the checker to name."""
        distinct = set(cells)
        level_of = {cell: self._level_of(cell) for cell in distinct}
        # Where empty text is written in quotes, an empty cell without them is something else.
        if {"", QUOTED_EMPTY} <= distinct and None in self._listed:
            level_of[""] = None
        return [level_of[cell] for cell in cells]

    def _level_of(self, cell: str) -> str | None:
        if (text := cell.replace(QUOTED_EMPTY, "")) in self._listed:
            return text
        if is_missing_mark(cell) and None in self._listed:
            return None
        if len(alike := self._by_tidy_name.get(_tidy(text), [])) == 1:
            return alike[0]
        for value in _values(text):
            if (place := self._finder.find(value)) is not None:
                return self._levels[place]
        return None if is_missing_mark(cell) else text


def _values(text: str) -> list[str | int | float]:
    """What a reader may have made of the cell: "007" may have become 7, and TRUE True."""
    values: list[str | int | float] = [text.strip()]
    if text.strip().isdecimal() and len(text) < 100:
        return [*values, int(text)]  # which a float may not hold
    numbers = (read_number(text, mark) for mark in ".,")
    return [*values, *(number for number in numbers if not math.isnan(number))]


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()
