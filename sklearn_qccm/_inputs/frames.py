"""Reads data frames. narwhals gives those of pandas, polars and Arrow one interface."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.arrays import Floats
from .columns import Kind, Levels, as_floats, kind_of_cells, levels_of_cells, listed
from .source import Places, Source


def open_frame(X: Any) -> Source | None:
    """None if X is not a frame."""
    _refuse_repeated_names(list(getattr(X, "column_names", X.columns)) if _has_shape(X) else [])
    if nw.dependencies.is_pandas_dataframe(X):
        return PandasSource(X)
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("X is a lazy frame. Call its collect() or compute() first.")
    return FrameSource(frame) if isinstance(frame, nw.DataFrame) else None


def frame_columns(X: Any, places: list[int]) -> Any:
    """These columns, as a frame of the same library."""
    if nw.dependencies.is_pandas_dataframe(X):
        return X.iloc[:, places]
    return nw.from_native(X, eager_only=True)[:, places].to_native()


def _has_shape(X: Any) -> bool:
    return hasattr(type(X), "shape")


def _refuse_repeated_names(names: list[Any]) -> None:
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise ValueError(
            f"X must have unique column names, but has {listed(repeated)} more than once. Rename "
            "or drop the duplicates."
        )


class FrameSource(Source):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame.shape, frame.columns)
        self._frame = frame
        self._converted: dict[int, Floats] = {}  # numbers that were stored as Python objects
        dtypes = enumerate(frame.schema.values())
        self._classify(
            [j for j, dtype in dtypes if not (dtype.is_numeric() or dtype == nw.Boolean)]
        )

    def _classify(self, places: Sequence[int]) -> None:
        """Find the kind of these columns, which are not plainly numbers."""
        for place in places:
            column = self._column(place)
            if column.dtype in (nw.Categorical, nw.Enum):
                self.kinds[place] = Kind.CATEGORY
            elif column.dtype.is_temporal():
                self.kinds[place] = Kind.DATE
            elif (kind := kind_of_cells(cells := column.to_list())) != Kind.NUMBER:
                self.kinds[place] = kind
            else:
                self._converted[place] = as_floats(np.array(cells, dtype=object))

    def _column(self, place: int) -> Any:
        return self._frame[:, place]

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        if not self._converted:
            return self._plain_numbers(rows, places)
        places = list(range(self.n_columns)) if places is None else places
        is_plain = [place not in self._converted for place in places]
        block = np.empty((len(range(self.n_rows)[rows]), len(places)))
        if plain := [place for place in places if place not in self._converted]:
            block[:, is_plain] = self._plain_numbers(rows, plain)
        for at in np.flatnonzero(np.logical_not(is_plain)):
            block[:, at] = self._converted[places[at]][rows]
        return block

    def _plain_numbers(self, rows: slice, places: Places) -> Floats:
        block = self._frame[rows] if places is None else self._frame[rows][:, places]
        return as_floats(block.select(nw.all().cast(nw.Float64)).to_numpy())

    def _read_levels(self, place: int) -> Levels:
        column = self._column(place)
        order = column.dtype.categories if column.dtype == nw.Enum else ()
        return levels_of_cells(column.to_list(), order)


class PandasSource(FrameSource):
    """pandas converts a block of numbers at once, where narwhals would go column by column."""

    def __init__(self, X: Any) -> None:
        Source.__init__(self, X.shape, list(X.columns))
        self._frame, self._converted = X, {}
        self._classify([j for j, dtype in enumerate(X.dtypes) if dtype.kind not in "biuf"])

    def _column(self, place: int) -> Any:
        return nw.from_native(self._frame.iloc[:, place], series_only=True)

    def _plain_numbers(self, rows: slice, places: Places) -> Floats:
        block = self._frame.iloc[rows]
        block = block if places is None else block.iloc[:, places]
        return as_floats(block.to_numpy(np.float64, na_value=np.nan))
