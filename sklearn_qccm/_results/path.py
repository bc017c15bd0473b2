"""What subset_path returns: the subsets, and the criteria that compare them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.optional import require
from .._common.parameters import check_choice
from .._common.tolerance import FitRange, check_tolerance

CRITERIA = {"bic": 1, "aic": 1, "cp": 1, "adjusted_r2": -1}  # the sign that makes lower better
COLUMNS = ("size", "rank", "features", "rss", "r2", "adjusted_r2", "aic", "bic", "cp", "proved")


@dataclass(frozen=True, eq=False)
class PathRow:
    """One subset of a `SubsetPath`.

    Attributes
    ----------
    size : int
        The number of features, or of groups if there are any.
    rank : int
        1 for the best subset of its size, 2 for the runner-up, and so on.
    features : tuple
        The names of its columns if X has names, or else their indices.
    support : ndarray of bool, shape (n_features,)
        A mask of those columns.
    coef : ndarray of shape (n_features,)
        The least-squares fit, and exactly zero outside the support.
    intercept : float
        Zero if `fit_intercept` is false.
    rss, r2, adjusted_r2, aic, bic, cp : float
        The user guide has the formulas. NaN where one is not defined.
    proved : bool
        Whether the search of this size finished.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import subset_path
    >>> row = subset_path(*load_diabetes(return_X_y=True)).rows[1]
    >>> row.features, round(row.r2, 3)
    ((2, 8), 0.459)
    """

    size: int
    rank: int
    features: tuple[Any, ...]
    support: NDArray[np.bool_] = field(repr=False)
    coef: NDArray[np.float64] = field(repr=False)
    intercept: float = field(repr=False)
    rss: float
    r2: float
    adjusted_r2: float
    aic: float
    bic: float
    cp: float
    proved: bool


@dataclass(frozen=True, eq=False, repr=False)
class SubsetPath:
    """The best subsets of every size, from `subset_path`.

    Attributes
    ----------
    rows : tuple of PathRow
        Ordered by size, and then by RSS.
    feature_names : tuple of str, or None
        The column names, if X had any.
    n_nodes : int
        The nodes searched.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import subset_path
    >>> path = subset_path(*load_diabetes(return_X_y=True))
    >>> path.best("bic").features
    (1, 2, 3, 6, 8)
    """

    rows: tuple[PathRow, ...]
    feature_names: tuple[str, ...] | None
    n_nodes: int
    _range: FitRange

    def best(self, criterion: str = "bic") -> PathRow:
        """The best row by "bic", "aic", "cp" or "adjusted_r2"; among equals, the smallest."""
        check_choice("criterion", criterion, CRITERIA)
        defined = [row for row in self.rows if not math.isnan(getattr(row, criterion))]
        if not defined:
            raise ValueError(
                f"{criterion} is not defined for any row: it needs a target that varies, and more "
                "rows (total weight) than coefficients."
            )
        return min(defined, key=lambda row: CRITERIA[criterion] * getattr(row, criterion))

    def rss_limit(self, tolerance: float, *, tolerance_type: str = "explained") -> float:
        """The RSS that a tolerance allows on this data, as in `MinCardinalityRegressor`."""
        check_tolerance(tolerance, tolerance_type)
        return self._range.rss_limit(tolerance, tolerance_type)

    def to_frame(self) -> Any:
        """A pandas DataFrame whose row i describes ``rows[i]``."""
        pandas = require("pandas", "to_frame", "pandas")
        return pandas.DataFrame({name: [getattr(r, name) for r in self.rows] for name in COLUMNS})

    def __repr__(self) -> str:
        first, last, proved = self.rows[0], self.rows[-1], sum(row.proved for row in self.rows)
        return (
            f"SubsetPath(sizes {first.size} to {last.size}, {len(self.rows)} rows, {proved} proved)"
        )


def criteria(
    rss: float, rank: int, full_rank: int, fit_intercept: bool, fit_range: FitRange
) -> dict[str, float]:
    """`rank` is that of the subset's columns, and `full_rank` that of all features."""
    n, k = fit_range.total_weight, rank + fit_intercept
    unexplained = _ratio(rss, fit_range.tss)
    deviance = n * (math.log(2 * math.pi * rss / n) + 1) if rss > 0 else -math.inf
    deviance = deviance if n > k else math.nan
    variance = _ratio(fit_range.rss_full, n - full_rank - fit_intercept)
    return {
        "r2": 1 - unexplained,
        "adjusted_r2": 1 - unexplained * _ratio(n - fit_intercept, n - k),
        "aic": deviance + 2 * k,
        "bic": deviance + math.log(n) * k,
        "cp": _ratio(rss, variance) - n + 2 * k,
    }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.nan
