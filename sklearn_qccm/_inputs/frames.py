"""Reads data frames. narwhals gives those of pandas, polars and Arrow one interface."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.arrays import Floats
from .columns import Kind, Levels, as_floats, kind_of_cells, levels_of_cells, listed
from .source import Places, Source


def open_frame(X: Any) -> Source | None:
    """None if X is not a frame."""
    if nw.dependencies.is_pandas_dataframe(X):
        return PandasSource(X)
    if nw.dependencies.is_polars_dataframe(X):
        return PolarsSource(X)
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("X is a lazy frame. Call its collect() or compute() first.")
    return FrameSource(X) if isinstance(frame, nw.DataFrame) else None


def frame_columns(X: Any, places: list[int]) -> Any:
    """These columns, as a frame of the same library."""
    if nw.dependencies.is_pandas_dataframe(X):
        return X.iloc[:, places]
    frame = nw.from_native(X, eager_only=True)
    names = frame.columns
    return _numbered(frame)[:, places].rename({str(j): names[j] for j in places}).to_native()


def _numbered(frame: Any) -> Any:
    """With numbers for names, because polars reads a name such as "*" as a pattern."""
    return frame.rename({name: str(place) for place, name in enumerate(frame.columns)})


def _names(X: Any) -> list[Any]:
    names = list(X.column_names if nw.dependencies.is_pyarrow_table(X) else X.columns)
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise ValueError(
            f"X must have unique column names, but has {listed(repeated)} more than once. Rename "
            "or drop the duplicates."
        )
    return names


class FrameSource(Source):
    """Its subclasses read plain numbers without narwhals, whose overhead a small fit would feel."""

    def __init__(self, X: Any) -> None:
        super().__init__(X.shape, _names(X))
        self._X = X
        self._converted: dict[int, Floats] = {}  # numbers that were stored as Python objects
        self._classify([j for j, is_plain in enumerate(self._are_plain()) if not is_plain])

    @cached_property
    def _frame(self) -> Any:
        return _numbered(nw.from_native(self._X, eager_only=True))

    def _are_plain(self) -> list[bool]:
        """By column: whether its type is one of numbers."""
        return [dtype.is_numeric() or dtype == nw.Boolean for dtype in self._frame.schema.values()]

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
    def _are_plain(self) -> list[bool]:
        return [dtype.kind in "biuf" for dtype in self._X.dtypes]

    def _column(self, place: int) -> Any:
        return nw.from_native(self._X.iloc[:, place], series_only=True)

    def _plain_numbers(self, rows: slice, places: Places) -> Floats:
        block = self._X.iloc[rows]
        block = block if places is None else block.iloc[:, places]
        return as_floats(block.to_numpy(np.float64, na_value=np.nan))


class PolarsSource(FrameSource):
    def _are_plain(self) -> list[bool]:
        boolean = nw.dependencies.get_polars().Boolean
        return [dtype.is_numeric() or dtype == boolean for dtype in self._X.dtypes]

    def _plain_numbers(self, rows: slice, places: Places) -> Floats:
        if places is not None:
            return super()._plain_numbers(rows, places)
        return as_floats(self._X[rows].cast(nw.dependencies.get_polars().Float64).to_numpy())
