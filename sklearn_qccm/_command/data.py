"""Reads from a file the X, y and weights that a certificate is about."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._certificate.certificate import Certificate
from .._common.arrays import Floats
from .cells import as_numbers, is_missing_mark
from .levels import LevelReader
from .sheet import Row, Sheet, read_sheets

MOST_READINGS = 12  # that are read to the end, in search of one with the certificate's levels
SAFE_DIGITS = 6  # A number with no more comes through any reader, and float32, as it is written.


@dataclass(frozen=True)
class Request:
    certificate: Certificate
    targets: list[str]
    weight: str | None
    decimal: str | None

    @property
    def vectors(self) -> list[str]:
        return self.targets if self.weight is None else [*self.targets, self.weight]


class Data(NamedTuple):
    X: NDArray[Any]
    y: Floats
    weights: Floats | None
    has_listed_levels: bool
    notes: list[str]  # what the user should know of how the file was read

    def has_long_numbers(self) -> bool:
        numbers = (cell for cell in chain(self.X.flat, self.y.flat) if isinstance(cell, float))
        return any(float(f"{x:.{SAFE_DIGITS}g}") != x for x in numbers if math.isfinite(x))


def read_data(path: str, encoding: str | None, request: Request) -> Data:
    """By the first reading that gives the certificate's levels, or else by the likeliest."""
    names = [*(request.certificate.feature_names or ()), *request.vectors]
    categories = [at for at in request.certificate.encoding or () if isinstance(at, tuple)]
    levels = [level for stated in categories for level in stated if level]
    likeliest: Data | ValueError | None = None
    for sheet in islice(read_sheets(path, names, encoding, levels), MOST_READINGS):
        try:
            data = SheetReader(sheet, request).read()
        except ValueError as error:
            likeliest = likeliest or error
            continue
        if data.has_listed_levels:
            return data
        likeliest = likeliest or data
    assert likeliest is not None
    if isinstance(likeliest, ValueError):
        raise likeliest
    return likeliest


class SheetReader:
    def __init__(self, sheet: Sheet, request: Request) -> None:
        self._sheet, self._request = sheet, request
        certificate, place_of = request.certificate, sheet.header.place_of
        self._vectors = [place_of(name) for name in request.vectors]
        self._targets = self._vectors[: len(request.targets)]
        names = certificate.feature_names or ()
        features = [place_of(name) for name in names] or self._others()
        # A feature may also be the weight, or a target that was forced out.
        n_wanted = len(features) + sum(name not in names for name in request.vectors)
        if len(set(features + self._vectors)) < n_wanted:
            raise ValueError("Each target, the weight and each feature need columns of their own.")
        self._stated = dict(
            zip(features, certificate.encoding or [None] * len(features), strict=True)
        )
        self._lines_without_target: set[int] = set()

    def _others(self) -> list[int]:
        """Without names in the certificate, the features are the other columns that have one."""
        named = (place for place, name in enumerate(self._sheet.header.cells) if name.strip())
        places = [place for place in named if place not in self._vectors]
        if len(places) != (n_features := self._request.certificate.n_features):
            raise ValueError(
                f"The certificate has no column names, so the file must hold just its {n_features} "
                f"features, in order, besides the target and any weight. It has {len(places)}."
            )
        return places

    def _rows(self) -> Iterator[Row]:
        """`fit` refuses a row without a target, so none can have been in its data."""
        for line, cells in self._sheet.rows():
            if any(is_missing_mark(cells[place]) for place in self._targets):
                self._lines_without_target.add(line)
            else:
                yield line, cells

    def read(self) -> Data:
        request, stated = self._request, self._stated
        numbers = [place for place in stated if not isinstance(stated[place], tuple)]
        may_miss = {place for place in numbers if stated[place] is not None}
        if request.weight is not None and request.certificate.encoding is not None:
            may_miss = set(numbers)  # A row of weight zero leaves no trace in the encoding.
        table = as_numbers(
            self._sheet, self._rows, numbers + self._vectors, request.decimal, may_miss
        )
        if not len(table):
            which = " with a target" if self._lines_without_target else ""
            line = self._sheet.header.line
            raise ValueError(f"The file has no rows{which} below its header on line {line}.")
        X: NDArray[Any] = table[:, : len(numbers)]
        has_listed_levels = True
        if len(numbers) < len(stated):
            X = np.full((len(table), len(stated)), None)
            X[:, np.isin(list(stated), numbers)] = table[:, : len(numbers)]
            for column, listed, found in self._categories():
                X[:, column] = found
                has_listed_levels &= self._have_weight(found, table) == set(listed)
        y = table[:, len(numbers) : len(numbers) + len(self._targets)]
        weights = None if request.weight is None else table[:, -1]
        return Data(X, y, weights, has_listed_levels, self._notes())

    def _categories(self) -> Iterator[tuple[int, tuple[str | None, ...], list[str | None]]]:
        """For each that was encoded: its column of X, its listed levels, and each row's level."""
        stated = self._stated.items()
        cells_at: dict[int, list[str]] = {
            at: [] for at, levels in stated if isinstance(levels, tuple) and levels
        }
        shared: dict[str, str] = {}  # one copy of each text
        for _, cells in self._rows():
            for place, texts in cells_at.items():
                texts.append(shared.setdefault(cells[place], cells[place]))
        for column, (place, levels) in enumerate(stated):
            if isinstance(levels, tuple) and levels:
                yield column, levels, LevelReader(levels).read(cells_at[place])

    def _have_weight(self, levels: list[str | None], table: Floats) -> set[str | None]:
        if self._request.weight is None:
            return set(levels)
        return {level for level, weight in zip(levels, table[:, -1], strict=True) if weight > 0}

    def _notes(self) -> list[str]:
        notes, header = [], self._sheet.header.cells
        if skipped := self._lines_without_target:
            rows = "1 row" if len(skipped) == 1 else f"{len(skipped)} rows"
            notes.append(f"Skipped {rows} without a target; the first is on line {min(skipped)}.")
        if self._sheet.n_row_names:
            notes.append("Every row is longer than the header, so it starts with its row name.")
        n_uses = Counter(header)
        for place in [*self._stated, *self._vectors]:
            if header[place] and n_uses[header[place]] > 1 and header.index(header[place]) == place:
                notes.append(
                    f"The header has {header[place]!r} more than once; it means the first."
                )
        return notes
