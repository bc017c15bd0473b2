"""Reads a sheet's cells as the levels of a category, which the certificate lists."""

import unicodedata
from collections.abc import Sequence

from .cells import is_gap, read_number
from .sheet import Sheet


def as_levels(sheet: Sheet, place: int, levels: Sequence[str | None]) -> list[str | None]:
    """None is a gap. A cell that is no listed level stays as it is, for the checker to refuse."""
    cells = [row[place] for _, row in sheet.rows()]
    listed = {level for level in levels if level is not None}
    spellings: dict[str | float, list[str]] = {}
    for level in listed:
        spellings.setdefault(_meaning(level), []).append(level)

    def level_of(cell: str) -> str | None:
        if cell in listed:
            return cell
        if len(alike := spellings.get(_meaning(cell), [])) == 1:
            return alike[0]
        return None if is_gap(cell) else cell

    found = {cell: level_of(cell) for cell in set(cells)}
    return [found[cell] for cell in cells]


def _meaning(text: str) -> str | float:
    """What saving a file leaves of a level: 1 may become 1.0, and True may become TRUE."""
    numbers = (read_number(text, mark) for mark in ".,")
    tidy = unicodedata.normalize("NFC", text).strip()
    return next((number for number in numbers if number == number), tidy)
