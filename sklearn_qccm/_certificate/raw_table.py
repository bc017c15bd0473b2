"""The checker's reading of a frame, or of any table with text and missing values."""

from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from .._common.cells import DATE_TYPES, is_missing
from .._common.frames import Frame, open_frame
from .claim import Mismatched
from .system import Floats


def frame_of(X: Any) -> Frame | None:
    try:
        return open_frame(X)
    except (TypeError, ValueError) as error:
        raise Mismatched(str(error)) from None


class RawTable:
    """`stated_names` are the certificate's, by which messages name the columns of an array."""

    def __init__(self, X: Any, frame: Frame | None, stated_names: Sequence[str] | None) -> None:
        self._frame, self._names = frame, frame.names if frame else stated_names
        try:
            is_table = frame or sparse.issparse(X) or isinstance(X, np.ndarray)
            self._X = X if is_table else np.ma.array(X, dtype=object)
        except (TypeError, ValueError) as error:
            raise Mismatched(f"X cannot be read as a table: {error}") from None
        if sparse.issparse(X):
            self._X = X.tocsc()
        self.shape: tuple[int, ...] = self._X.shape

    def name_of(self, column: int) -> Any:
        return column if self._names is None else self._names[column]

    def numbers(self, column: int) -> Floats:
        """With NaN for a missing value."""
        if self._frame and self._frame.are_plain[column]:
            return self._frame.numbers(slice(None), [column])[:, 0]
        if not self._frame and self._X.dtype.kind in "biuf":
            return np.asarray(self._array_column(column).astype(np.float64).filled(np.nan))
        cells = [np.nan if is_missing(cell) else cell for cell in self.cells(column)]
        if all(map(_is_number_type, set(map(type, cells)))):
            try:
                return np.array(cells, dtype=np.float64)
            except (OverflowError, ValueError):
                pass
        raise Mismatched(f"Column {self.name_of(column)!r} holds values that are not numbers.")

    def cells(self, column: int) -> list[Any]:
        if self._frame:
            return self._frame.cells(column)
        cells = self._array_column(column)
        pairs = zip(cells.data, np.ma.getmaskarray(cells), strict=True)
        return [None if is_masked else cell for cell, is_masked in pairs]

    def _array_column(self, column: int) -> Any:
        cells: Any = self._X[:, [column]]
        cells = cells.toarray() if sparse.issparse(cells) else cells
        return np.ma.array(np.asarray(cells).ravel(), mask=np.ma.getmaskarray(cells).ravel())


def _is_number_type(cls: type) -> bool:
    return issubclass(cls, Real | Decimal | np.bool_) and not issubclass(cls, DATE_TYPES)
