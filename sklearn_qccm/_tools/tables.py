"""Takes rows from, and adds columns to, any kind of table without changing its kind."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


def count_rows(table: Any, name: str) -> int:
    if hasattr(type(table), "collect"):
        raise TypeError(f"{name} is a lazy frame. Call its collect() first.")
    if isinstance(table, list | tuple):
        return len(table)
    shape = table.shape if hasattr(table, "shape") else np.asarray(table).shape
    if not shape:
        raise TypeError(f"{name} must have an entry for each row; got {table!r:.80}.")
    return int(shape[0])


def count_columns(X: Any) -> int:
    """1 for what is not a table, which the estimator will refuse in its own words."""
    shape = X.shape if hasattr(X, "shape") else np.asarray(X, dtype=object).shape
    return int(shape[1]) if len(shape) == 2 else 1


def check_lengths(X: Any, **others: Any) -> int:
    """Returns the number of rows. Those of `others` that are None are skipped."""
    n_rows = count_rows(X, "X")
    for name, values in others.items():
        if values is not None and (length := count_rows(values, name)) != n_rows:
            raise ValueError(
                f"X and {name} have inconsistent numbers of samples: X has {n_rows} rows and "
                f"{name} has length {length}."
            )
    return n_rows


def take_rows(table: Any, rows: NDArray[np.intp]) -> Any:
    import narwhals.stable.v2 as nw

    if table is None:
        return None
    if hasattr(table, "iloc"):
        return table.iloc[rows]
    if sparse.issparse(table):
        return table.tocsr()[rows]
    if isinstance(table, list | tuple):
        return [table[row] for row in rows]
    frame = nw.from_native(table, allow_series=True, pass_through=True)
    if isinstance(frame, nw.DataFrame | nw.Series):
        return frame[rows].to_native()
    return np.asanyarray(table)[rows]


def with_zero_columns(X: Any, n_zeros: int) -> Any:
    """They come last. A frame's columns are renamed by position, so that no names clash."""
    import narwhals.stable.v2 as nw

    shape = (count_rows(X, "X"), n_zeros)
    if sparse.issparse(X):
        return sparse.hstack([X, sparse.csr_array(shape, dtype=X.dtype)], format="csr")
    frame = nw.from_native(X, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        array: Any = np.ma.array(X, dtype=object if isinstance(X, list | tuple) else None)
        return np.ma.hstack([array, np.zeros(shape, dtype=np.int8)])
    n_columns = len(frame.columns)
    frame = frame.rename({name: str(place) for place, name in enumerate(frame.columns)})
    zeros = [nw.lit(0.0).alias(str(n_columns + place)) for place in range(n_zeros)]
    return frame.with_columns(zeros).to_native()
