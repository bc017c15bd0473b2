"""Reads whatever kind of X a user brings, in float64 row blocks, and says what is wrong with it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array, column_or_1d

from .._common.arrays import Floats

BLOCK_ENTRIES = 100_000  # small enough for the processor's cache
ENCODE = "Encode text and categories first, for example with sklearn.preprocessing.OneHotEncoder."


class Table:
    def __init__(self, X: Any) -> None:
        library = type(X).__module__.partition(".")[0]
        self._names: Sequence[Any] | None = None
        self._read: Callable[[int, int], Any]
        if hasattr(X, "iloc") and getattr(X, "ndim", 0) == 2:
            self._open_pandas(X)
        elif library == "polars" and hasattr(X, "schema") and hasattr(X, "shape"):
            self._open_polars(X)
        elif sparse.issparse(X) and X.ndim == 2:
            X = check_array(X, accept_sparse="csr", ensure_all_finite=False, input_name="X")
            self._read = lambda start, stop: X[start:stop].toarray()
        else:
            X = _as_numeric_array(X)
            self._read = lambda start, stop: X[start:stop]
        self.n_rows, self.n_columns = X.shape
        if not self.n_rows or not self.n_columns:
            raise ValueError(f"X is empty: it has {self.n_rows} rows and {self.n_columns} columns.")

    def _open_pandas(self, X: Any) -> None:
        self._names = list(X.columns)
        kinds = [dtype.kind if dtype.name != "category" else "C" for dtype in X.dtypes]
        _refuse_columns(
            name
            for place, (name, kind) in enumerate(zip(self._names, kinds, strict=True))
            if kind not in "biuf" and not (kind == "O" and _holds_numbers(X.iloc[:, place]))
        )
        self._read = lambda start, stop: X.iloc[start:stop].to_numpy(np.float64, na_value=np.nan)

    def _open_polars(self, X: Any) -> None:
        import polars

        self._names = X.columns
        _refuse_columns(
            name
            for name, dtype in X.schema.items()
            if not (dtype.is_numeric() or dtype == polars.Boolean)
        )
        self._read = lambda start, stop: X[start:stop].cast(polars.Float64).to_numpy()

    def read(self, rows: slice) -> Floats:
        """These rows, which may be a view of the caller's data."""
        return np.asarray(self._read(rows.start, rows.stop), dtype=np.float64)

    def slices(self, first_rows: int = 0) -> Iterator[slice]:
        """The rows of each block. The first has at least `first_rows`."""
        start, step = 0, max(512, BLOCK_ENTRIES // self.n_columns)
        stop = max(step, first_rows)
        while start < self.n_rows:
            yield slice(start, stop)
            start, stop = stop, stop + step

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        return ((rows, self.read(rows)) for rows in self.slices())

    def finite_blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows, block in self.blocks():
            self.check_finite(block)
            yield rows, block

    def check_finite(self, block: Floats) -> None:
        if not np.isfinite(block).all():
            raise self._not_finite()

    def _not_finite(self) -> ValueError:
        causes = []
        for cause, test in (("NaN (missing values)", np.isnan), ("infinity", np.isinf)):
            has_it = np.zeros(self.n_columns, dtype=bool)
            for _, block in self.blocks():
                has_it |= test(block).any(axis=0)
            if places := np.flatnonzero(has_it).tolist():
                names = [self._names[i] for i in places] if self._names else places
                causes.append(f"{cause} in {listed(names)}")
        return ValueError(
            f"Input X contains {' and '.join(causes)}. Drop those rows, or fill them in, for "
            "example with sklearn.impute.SimpleImputer."
        )


def _as_numeric_array(X: Any) -> Any:
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind in "biuf":
        return X
    if np.ma.is_masked(X):
        raise ValueError("Input X contains masked (missing) values. Drop or fill them first.")
    X = check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    if X.dtype.kind in "OSUTMm":
        _refuse_columns(
            j
            for j in range(X.shape[1])
            if X.dtype.kind != "O" or any(isinstance(value, str | bytes) for value in X[:, j])
        )
    return X


def _holds_numbers(column: Any) -> bool:
    """For a pandas column of objects."""
    from pandas.api.types import infer_dtype

    numeric = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
    return column.dtype == object and infer_dtype(column) in numeric


def _refuse_columns(names: Iterator[Any]) -> None:
    if refused := list(names):
        raise ValueError(
            f"X must hold real numbers, but has text, categories, dates or other values in "
            f"{listed(refused)}. {ENCODE}"
        )


def listed(names: Sequence[Any], most: int = 20) -> str:
    shown = ", ".join(repr(name) for name in names[:most])
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"column{'s' * (len(names) > 1)} {shown}{more}"


def read_target(y: Any, n_rows: int) -> Floats:
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    y = _read_vector(y, "y")
    if y.ndim == 2 and y.shape[1] == 1:
        y = column_or_1d(y, warn=True)
    if y.ndim != 1:
        raise ValueError(
            f"y must be one column, but has shape {y.shape}. For several columns, fit one model "
            "to each, for example with sklearn.multioutput.MultiOutputRegressor."
        )
    _check_length(y, "y", n_rows)
    return y


def read_weights(sample_weight: Any, n_rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    weights = _read_vector(sample_weight, "sample_weight")
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be one column, but has shape {weights.shape}.")
    _check_length(weights, "sample_weight", n_rows)
    if weights.min() < 0:
        raise ValueError("sample_weight contains negative values; weights must be at least 0.")
    if weights.max() == 0:
        raise ValueError("sample_weight is all zero; at least one weight must be above zero.")
    return weights


def _read_vector(values: Any, name: str) -> Floats:
    if sparse.issparse(values):
        raise ValueError(f"{name} must be dense; convert it with toarray().")
    if np.ma.is_masked(values):
        raise ValueError(f"Input {name} contains masked (missing) values.")
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported in {name}.")
    if array.dtype.kind not in "biufO" or (
        array.dtype.kind == "O" and any(isinstance(value, str | bytes) for value in array.flat)
    ):
        raise ValueError(f"{name} must hold numbers, not text, categories or dates.")
    try:
        array = array.astype(np.float64, copy=False)
    except (TypeError, OverflowError) as error:
        raise ValueError(f"Input {name} contains NaN or values beyond float64.") from error
    if not np.isfinite(array).all():
        cause = "NaN (missing values)" if np.isnan(array).any() else "infinity"
        raise ValueError(f"Input {name} contains {cause}.")
    return array


def _check_length(vector: Floats, name: str, n_rows: int) -> None:
    if len(vector) != n_rows:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: X has {n_rows} rows and {name} "
            f"has length {len(vector)}."
        )
