"""The names and cells of a data frame. `fit` and the checker both get them here, so they agree.

narwhals gives every library one interface. It is loaded late, because arrays do not need it, and
plain numbers are read without it, because a small fit would feel its overhead.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Floats

Places = list[int] | None  # column numbers; None is all the columns


def open_frame(X: Any) -> "Frame | None":
    """None if X has no column names. What has names, but cannot be read by them, is refused."""
    if isinstance(X, np.ndarray | list | tuple) or not _has_names(X):
        return None
    import narwhals.stable.v2 as nw

    if nw.dependencies.is_pandas_dataframe(X):
        return PandasFrame(X, X.columns)
    if nw.dependencies.is_polars_dataframe(X):
        return PolarsFrame(X, X.columns)
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(X, arrow.Table | arrow.RecordBatch):
        table = X if isinstance(X, arrow.Table) else arrow.Table.from_batches([X])
        return ArrowFrame(table, table.column_names)
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return Frame(X, frame.columns)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("X is a lazy frame. Call its collect() or compute() first.")
    raise TypeError(
        f"X is a {type(X).__name__}, whose columns cannot be read by name. Convert it to a "
        "pandas, polars or Arrow table; or to an array, to go by position."
    )


def _has_names(X: Any) -> bool:
    """The class is asked first, since a lazy frame works to find its names."""
    is_column = getattr(X, "ndim", 2) == 1  # whose index pandas offers as attributes
    has_attribute = (hasattr(on, key) for on in (type(X), X) for key in ("columns", "column_names"))
    return not is_column and any(has_attribute)


class Frame:
    """Columns go by their place. A *plain* one has a type of numbers or of booleans."""

    def __init__(self, X: Any, names: Sequence[Any]) -> None:
        self.native, self.names, self.shape = X, list(names), X.shape

    @cached_property
    def _numbered(self) -> Any:
        """With numbers for names, because polars reads a name such as "*" as a pattern."""
        import narwhals.stable.v2 as nw

        frame = nw.from_native(self.native, eager_only=True)
        return frame.rename({name: str(place) for place, name in enumerate(frame.columns)})

    @cached_property
    def are_plain(self) -> list[bool]:
        import narwhals.stable.v2 as nw

        dtypes = self._numbered.schema.values()
        return [dtype.is_numeric() or dtype == nw.Boolean for dtype in dtypes]

    def column(self, place: int) -> Any:
        """As a narwhals Series."""
        return self._numbered[:, place]

    def cells(self, place: int) -> list[Any]:
        """As Python objects."""
        return list(self.column(place).to_list())

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        """Of plain columns, with NaN for a missing value."""
        import narwhals.stable.v2 as nw

        block = self._numbered[rows] if places is None else self._numbered[rows][:, places]
        return np.asarray(block.select(nw.all().cast(nw.Float64)).to_numpy(), dtype=np.float64)

    def only(self, places: list[int]) -> Any:
        """These columns, as a frame of the same library."""
        return self._numbered[:, places].rename({str(j): self.names[j] for j in places}).to_native()


class PandasFrame(Frame):
    @cached_property
    def are_plain(self) -> list[bool]:
        return [dtype.kind in "biuf" for dtype in self.native.dtypes]

    def column(self, place: int) -> Any:
        import narwhals.stable.v2 as nw

        return nw.from_native(self.native.iloc[:, place], series_only=True)

    def cells(self, place: int) -> list[Any]:
        return _cells_of_pandas(self.native.iloc[:, place])

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        block = self.native.iloc[rows]
        block = block if places is None else block.iloc[:, places]
        return np.asarray(block.to_numpy(np.float64, na_value=np.nan), dtype=np.float64)

    def only(self, places: list[int]) -> Any:
        return self.native.iloc[:, places]


class PolarsFrame(Frame):
    @cached_property
    def are_plain(self) -> list[bool]:
        import polars as pl

        return [dtype.is_numeric() or dtype == pl.Boolean for dtype in self.native.dtypes]

    def cells(self, place: int) -> list[Any]:
        column = self.native.to_series(place)
        if hasattr(column.dtype, "ext_name"):
            return _cells_of_arrow(column.to_arrow())
        return list(column.to_list())

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        import polars as pl

        if places is not None:
            return super().numbers(rows, places)
        return np.asarray(self.native[rows].cast(pl.Float64).to_numpy(), dtype=np.float64)


class ArrowFrame(Frame):
    @cached_property
    def _numbered(self) -> Any:
        """Before narwhals sees it, which refuses a repeated name."""
        import narwhals.stable.v2 as nw

        return nw.from_native(self.native.rename_columns(list(map(str, range(len(self.names))))))

    def cells(self, place: int) -> list[Any]:
        return _cells_of_arrow(self.native.column(place))

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        block = self.native[rows] if places is None else self.native[rows].select(places)
        # A safe cast would refuse the integers that float64 must round.
        columns = [column.cast("float64", safe=False).to_numpy() for column in block.columns]
        return np.column_stack(columns)


def _cells_of_pandas(column: Any) -> list[Any]:
    if column.dtype.name != "category":
        return list(column.tolist())
    # With a missing value, tolist() would turn the integers in the other cells into floats.
    values = [*column.cat.categories.tolist(), None]
    return [values[code] for code in column.cat.codes.tolist()]


def _cells_of_arrow(column: Any) -> list[Any]:
    """Arrow stores the intervals and periods of pandas in a form that only pandas can read."""
    import pyarrow as pa

    stored = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if not getattr(stored, "extension_name", "").startswith("pandas."):
        return list(column.to_pylist())
    cells = []
    for chunk in getattr(column, "chunks", [column]):
        values = chunk.dictionary_decode() if pa.types.is_dictionary(chunk.type) else chunk
        cells += values.to_pandas().tolist()
    return cells
