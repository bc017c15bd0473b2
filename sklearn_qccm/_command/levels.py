"""Reads a sheet's cells as the levels of a category, which the certificate lists."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from dateutil.parser import parse as parse_date

from .._common.levels import LevelFinder
from .cells import is_missing_mark, read_number
from .sheet import QUOTED_EMPTY

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
NEW_YEAR = datetime(2000, 1, 1)  # supplies the parts that a date such as "2020-03" leaves out


class LevelReader:
    """The listed levels say how the reader for the fit took a cell such as "NA" or " A"."""

    def __init__(self, levels: Sequence[str | None]) -> None:
        self._levels, self._listed, self._finder = levels, set(levels), LevelFinder(levels)
        self._has_dates = any(ISO_DATE.match(level or "") for level in levels)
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
        for value in self._values(text.strip()):
            if (place := self._finder.find(value)) is not None:
                return self._levels[place]
        return None if is_missing_mark(cell) else text

    def _values(self, text: str) -> Iterator[str | int | float | datetime]:
        """What a reader may have made of the cell: "007" may have become 7, and TRUE True."""
        yield text
        with suppress(ValueError):
            yield int(text)  # which a float may not hold
        yield from (x for mark in ".," if not math.isnan(x := read_number(text, mark)))
        # If both orders give a listed date, the two levels swap, which leaves the fit as it is.
        for is_day_first in (False, True) if self._has_dates else ():
            with suppress(ValueError, ArithmeticError):
                yield parse_date(text, default=NEW_YEAR, dayfirst=is_day_first)


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()
