"""Splits a file into a header and rows, as spreadsheets, R, pandas and polars write them.

The names that its header must hold are known. So the encoding, the separator and the header's line
are not guessed: they are the ones with which those names appear.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from .header import Header
from .text import read_texts

SEPARATORS = ",;\t| "
MOST_TITLE_ROWS = 100
MOST_NAMES_SHOWN = 10
LONGEST_CELL = 2**31 - 1
# polars and Arrow write empty text as "" and a missing value as nothing, which csv reads alike.
# This noncharacter, which Unicode reserves for such use, carries the difference through it.
QUOTED_EMPTY = "\ufdd0"
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")

Row = tuple[int, list[str]]  # a line number, and the cells


@dataclass(frozen=True)
class Dialect:
    separator: str
    is_padded: bool  # spaces after a separator are not part of the cell

    def rows(self, text: str) -> Iterator[Row]:
        """A cell that is only a pair of quotes is QUOTED_EMPTY."""
        inside = rf"[^{re.escape(self.separator)}\r\n]"
        quoted_empty = re.compile(rf'""(?<!{inside}"")(?!{inside})')
        lines = (quoted_empty.sub(f'""{QUOTED_EMPTY}', line[0]) for line in LINE.finditer(text))
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=self.is_padded)
        try:
            for cells in reader:
                if QUOTED_EMPTY in "".join(cells):  # The pair may have been a quote within a cell.
                    cells = [cell.replace(QUOTED_EMPTY, "") or cell for cell in cells]
                yield reader.line_num, cells
        except csv.Error as error:
            raise ValueError(f"Line {reader.line_num} is not valid CSV: {error}.") from None


@dataclass(frozen=True)
class Sheet:
    text: str
    dialect: Dialect
    header: Header

    def rows(self) -> Iterator[Row]:
        """Each row below the header that is not empty, with a cell for each of the header's."""
        width = len(self.header.cells)
        for line, all_cells in self._body():
            cells = all_cells[self.n_row_names :]
            if not all(map(is_blank, cells[width:])):
                raise ValueError(
                    f"Line {line} has {len(cells)} cells, but the header has {width}. A cell that "
                    f"holds {self.dialect.separator!r} must be in quotes."
                )
            yield line, cells + [""] * (width - len(cells))

    @cached_property
    def n_row_names(self) -> int:
        """The cells at the start of every row that have no header, as from R's write.table."""
        width, lengths, has_more = len(self.header.cells), set(), False
        for _, cells in self._body():
            lengths.add(len(cells))
            if len(lengths) > 1 or len(cells) <= width:
                return 0
            has_more = has_more or not all(map(is_blank, cells[width:]))
        return lengths.pop() - width if has_more else 0

    def _body(self) -> Iterator[Row]:
        for line, cells in self.dialect.rows(self.text):
            if line > self.header.line and not all(map(is_blank, cells)):
                yield line, cells


def is_blank(cell: str) -> bool:
    return cell == QUOTED_EMPTY or not cell.strip()


def read_sheets(
    path: str, names: list[str], encoding: str | None, levels: list[str]
) -> Iterator[Sheet]:
    """Each reading of the file that has these names, the likeliest first.

    `levels` are texts that its cells should hold, which tell code pages apart.
    """
    csv.field_size_limit(LONGEST_CELL)
    lacking = names = list(dict.fromkeys(names))
    for text in read_texts(path, encoding, levels):
        complete = []
        for sheet in _with_each_header(text):
            if len(sheet.header.cells) < len(names) - len(lacking):
                continue  # too short to do better, and a wide table has many names to look for
            absent = [name for name in names if not sheet.header.places_of(name)]
            lacking = min(lacking, absent, key=len)
            if not absent:
                complete.append(sheet)
        yield from sorted(complete, key=_likelihood, reverse=True)
    if lacking:
        raise ValueError(_complaint(path, lacking))


def _likelihood(sheet: Sheet) -> tuple[bool, int]:
    """A title may hold the names too, but among fewer cells, or only between spaces."""
    return sheet.dialect.separator != " ", sum(map(bool, sheet.header.cells))


def _with_each_header(text: str) -> Iterator[Sheet]:
    """In each dialect, with each of the first rows as the header."""
    dialects = [Dialect(separator, False) for separator in SEPARATORS]
    dialects += [Dialect(separator, True) for separator in SEPARATORS if f"{separator} " in text]
    for dialect in dialects:
        try:
            for line, cells in islice(dialect.rows(text), MOST_TITLE_ROWS):
                names = [cell.replace(QUOTED_EMPTY, "") for cell in cells]
                yield Sheet(text, dialect, Header(names, line))
        except ValueError:
            continue  # Another dialect or encoding may read it.


def _complaint(path: str, lacking: list[str]) -> str:
    shown = ", ".join(map(repr, lacking[:MOST_NAMES_SHOWN]))
    if len(lacking) > MOST_NAMES_SHOWN:
        shown += f" and {len(lacking) - MOST_NAMES_SHOWN} more"
    message = (
        f"The header of {path} lacks {shown}. The file must hold the columns as they were given to "
        "fit, separated by commas, semicolons, tabs, bars or spaces. For a Pipeline, write out "
        "what its earlier steps make of the data."
    )
    if not "".join(lacking).isascii():
        message += " If it does, give its --encoding: it may be damaged."
    return message
