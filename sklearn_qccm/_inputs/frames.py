"""A data frame as a source: which columns are numbers, and which are categories."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.arrays import Floats
from .._common.frames import Frame, Places
from .columns import Kind, Levels, as_floats, kind_of_cells, levels_of_cells
from .source import Source


class FrameSource(Source):
    frame: Frame

    def __init__(self, frame: Frame) -> None:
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
        dtype = self.frame.column(place).dtype
        return levels_of_cells(
            self.frame.cells(place), dtype.categories if dtype == nw.Enum else ()
        )


def in_library_of(example: Any, native: Any) -> Any:
    """A frame in the library of `example`, which is pandas or polars. Columns keep their types."""
    if type(native) is type(example):
        return native
    frame = nw.from_native(native, eager_only=True)
    try:
        return frame.to_pandas() if hasattr(example, "iloc") else frame.to_polars()
    except ImportError:  # Both convert through pyarrow, which neither of them requires.
        columns = {str(place): column for place, column in enumerate(frame.iter_columns())}
        return type(example)({name: _without_arrow(column) for name, column in columns.items()})


def _without_arrow(column: Any) -> Any:
    if (array := column.to_numpy()).dtype != object:
        return array
    pairs = zip(column.to_list(), column.is_null().to_list(), strict=True)
    return [None if is_null else cell for cell, is_null in pairs]
