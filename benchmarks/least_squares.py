"""Plain least squares with an intercept, independent of the library, to check answers by."""

from collections.abc import Sequence

import numpy as np
from datasets import Floats

RSS_AGREEMENT = 1e-7  # relative; two RSS values this close count as the same


def standardise(X: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Centred y, and centred columns of unit norm. A constant column becomes zero."""
    centred = X - X.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    return centred / np.where(np.ptp(X, axis=0) > 0, norms, np.inf), y - y.mean()


def compress(X: Floats, y: Floats) -> tuple[Floats, Floats]:
    """At most one row more than there are columns, with the same RSS for every subset."""
    triangle = np.linalg.qr(np.column_stack([X, y]), mode="r")
    return triangle[:, :-1], triangle[:, -1]


def rss_through_origin(X: Floats, y: Floats) -> float:
    residual = y - X @ np.linalg.lstsq(X, y, rcond=None)[0]
    return float(residual @ residual)


def refit_rss(X: Floats, y: Floats, columns: Sequence[int]) -> float:
    return rss_through_origin(*standardise(X[:, list(columns)], y))


def refit_ridge(X: Floats, y: Floats, columns: Sequence[int], alpha: float) -> float:
    """The least RSS plus ``alpha |coef|^2``. The intercept is not penalised."""
    chosen, penalty = X[:, list(columns)], np.sqrt(alpha) * np.eye(len(columns))
    stacked = np.vstack([chosen - chosen.mean(axis=0), penalty])
    return rss_through_origin(stacked, np.pad(y - y.mean(), (0, len(columns))))
