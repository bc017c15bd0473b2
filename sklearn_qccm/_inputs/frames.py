"""A data frame as a source: which columns are numbers, and which are categories."""

from collections import Counter
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.arrays import Floats
from .._common.cells import is_missing
from .._common.frames import Frame, Places
from .columns import Kind, Levels, as_floats, kind_of_cells, levels_of_cells, listed
from .source import Source


class FrameSource(Source):
    frame: Frame

    def __init__(self, frame: Frame) -> None:
        if len(set(frame.names)) < len(frame.names):
            repeated = [name for name, count in Counter(frame.names).items() if count > 1]
            raise ValueError(
                f"X must have unique column names, but has {listed(repeated)} more than once. "
                "Rename or drop the duplicates."
            )
        super().__init__(frame.shape, frame.names)
        self.frame = frame
        self._converted: dict[int, Floats] = {}  # numbers that were stored as Python objects
        for place, is_plain in enumerate(frame.are_plain):
            if not is_plain:
                self._classify(place)

    def _classify(self, place: int) -> None:
        dtype = self.frame.column(place).dtype
        if dtype in (nw.Categorical, nw.Enum):
            self.kinds[place] = Kind.CATEGORY
            self.declared_categories.add(place)
        elif dtype.is_temporal():
            self.kinds[place] = Kind.DATE
        elif (kind := kind_of_cells(cells := self.frame.cells(place))) != Kind.NUMBER:
            self.kinds[place] = kind
        else:
            self._converted[place] = as_floats(np.array(cells, dtype=object))

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        if not self._converted:
            return self.frame.numbers(rows, places)
        places = list(range(self.n_columns)) if places is None else places
        is_plain = [place not in self._converted for place in places]
        block = np.empty((len(range(self.n_rows)[rows]), len(places)))
        if plain := [place for place in places if place not in self._converted]:
            block[:, is_plain] = self.frame.numbers(rows, plain)
        for at in np.flatnonzero(np.logical_not(is_plain)):
            block[:, at] = self._converted[places[at]][rows]
        return block

    def _read_levels(self, place: int) -> Levels:
        dtype = self.frame.column(place).dtype if place in self.declared_categories else None
        order = dtype.categories if isinstance(dtype, nw.Enum) else ()
        return levels_of_cells(self.frame.cells(place), order)


def in_library_of(example: Any, frame: Frame, places: list[int]) -> Any:
    """These columns with their types, in the library of `example`, which is pandas or polars."""
    if isinstance(frame.native, type(example)):
        return frame.only(places)
    is_pandas = hasattr(example, "iloc")
    columns = {str(place): _converted(frame, place, is_pandas) for place in places}
    return type(example)(columns) if is_pandas else type(example)(columns, strict=False)


def _converted(frame: Frame, place: int, to_pandas: bool) -> Any:
    column = frame.column(place)
    try:
        return column.to_pandas() if to_pandas else column.to_polars()
    except Exception:  # Both go through pyarrow, which may be absent, or lack this type.
        if column.dtype in (nw.Float32, nw.Float64):
            return column.to_numpy()
        return [None if is_missing(cell) else cell for cell in frame.cells(place)]
