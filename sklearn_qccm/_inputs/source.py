"""One way to read every kind of X. Arrays and sparse matrices are here, and frames in frames.py."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._common.arrays import Floats, Mask
from .._common.cells import has_masked_cells
from .._common.frames import Frame, Places
from .columns import Kind, Levels, as_floats, kind_of_cells, levels_of_cells, listed

BLOCK_ENTRIES = 100_000  # small enough for the processor's cache


def row_slices(n_rows: int, n_columns: int, first_rows: int = 0) -> Iterator[slice]:
    """The rows of each block. The first has at least `first_rows`."""
    start, step = 0, max(512, BLOCK_ENTRIES // max(n_columns, 1))
    stop = max(step, first_rows)
    while start < n_rows:
        yield slice(start, stop)
        start, stop = stop, stop + step


class Source:
    """The caller's columns, as they are."""

    sparse: Any = None  # the caller's matrix, if it is a SciPy sparse one
    frame: Frame | None = None
    missing_words = "NaN (missing values)"

    def __init__(self, shape: tuple[int, int], names: Sequence[Any] | None = None) -> None:
        self.n_rows, self.n_columns = shape
        self.names = names  # a frame's column labels, of any type
        self.kinds: dict[int, Kind] = {}  # of the columns that do not hold numbers
        self.declared_categories: set[int] = set()  # the columns with a category type
        self._levels: dict[int, Levels] = {}
        if not self.n_rows or not self.n_columns:
            raise ValueError(f"X is empty: it has {self.n_rows} rows and {self.n_columns} columns.")

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        """With NaN for a missing value. It may be a view of the caller's data."""
        raise NotImplementedError

    def levels(self, place: int) -> Levels:
        """The column, read as a category."""
        if place not in self._levels:
            try:
                self._levels[place] = self._read_levels(place)
            except TypeError as error:
                raise ValueError(
                    f"X has values that cannot be levels in {self.in_words([place])}: {error}."
                ) from None
        return self._levels[place]

    def _read_levels(self, place: int) -> Levels:
        return levels_of_cells(self.numbers(slice(0, self.n_rows), [place])[:, 0].tolist())

    def missing_and_infinite(self, places: list[int]) -> tuple[Mask, Mask]:
        """Whether each of these columns of numbers has any."""
        found = np.zeros((2, len(places)), dtype=bool)
        for rows in row_slices(self.n_rows, len(places)) if places else ():
            if not np.isfinite(block := self.numbers(rows, places)).all():
                found |= [np.isnan(block).any(axis=0), np.isinf(block).any(axis=0)]
        return found[0], found[1]

    def is_finite(self) -> bool:
        """Whether every cell is, for a source that holds only numbers."""
        blocks = map(self.numbers, row_slices(self.n_rows, self.n_columns))
        return all(np.isfinite(block).all() for block in blocks)

    def in_words(self, places: Sequence[int]) -> str:
        return listed(places if self.names is None else [self.names[j] for j in places])


class ArraySource(Source):
    def __init__(self, X: Any) -> None:
        if has_masked_cells(X):
            self.missing_words = "masked or NaN (missing) values"
        self._X = X = _as_array(X)
        super().__init__(X.shape)
        if X.dtype.kind not in "biuf":
            kinds = enumerate(map(kind_of_cells, X.T))
            # Other objects are left to float(), whose TypeError scikit-learn expects.
            self.kinds = {j: kind for j, kind in kinds if kind not in (Kind.NUMBER, Kind.OTHER)}

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        return as_floats(self._X[rows] if places is None else self._X[rows, places])

    def is_finite(self) -> bool:
        if self._X.dtype not in (np.float32, np.float64):
            return self._X.dtype.kind in "biu" or super().is_finite()
        # Unlike a block of rows of very wide data, the extremes take no memory. A NaN spoils both.
        return bool(np.isfinite([self._X.min(), self._X.max()]).all())

    def _read_levels(self, place: int) -> Levels:
        return levels_of_cells(list(self._X[:, place]))


class SparseSource(Source):
    def __init__(self, X: Any) -> None:
        self._X = check_array(X, accept_sparse="csr", ensure_all_finite=False, input_name="X")
        self.sparse = self._X
        super().__init__(X.shape)

    def numbers(self, rows: slice, places: Places = None) -> Floats:
        block = self._X[rows] if places is None else self._X[rows][:, places]
        return as_floats(block.toarray())

    def is_finite(self) -> bool:
        return bool(np.isfinite(self._X.data).all())

    def missing_and_infinite(self, places: list[int]) -> tuple[Mask, Mask]:
        columns, values = self._X.indices, self._X.data
        has_missing, has_infinity = (
            np.isin(places, columns[is_(values)]) for is_ in (np.isnan, np.isinf)
        )
        return has_missing, has_infinity


def _as_array(X: Any) -> Any:
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind in "biuf":
        return X
    if has_masked_cells(X):
        X = np.ma.array(X)
        X = X.astype(np.float64 if X.dtype.kind in "biuf" else object).filled(np.nan)
    array = check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    if array.dtype.kind in "SU" and isinstance(X, list | tuple):
        return np.array(X, dtype=object)  # One text cell must not turn the numbers into text.
    return array
