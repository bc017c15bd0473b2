"""Gets what the displays draw from an estimator or a path."""

import math
from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, validate_data

from .._api.base import SubsetRegressor
from .._api.path import subset_path
from .._common.parameters import check_number
from .._core.rounding import SLIVER
from .._results.path import PathRow, SubsetPath
from ._axes import matplotlib

SEARCH_OPTIONS = ("bound", "time_limit", "max_nodes", "n_jobs", "verbose")


def fitted_model(estimator: Any, kind: type, wanted: str) -> Any:
    """The estimator itself, or the last step of a Pipeline."""
    model = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    if not isinstance(model, kind):
        raise TypeError(
            f"estimator must be a fitted {wanted}, or a Pipeline that ends in one; got "
            f"{type(model).__name__}."
        )
    check_is_fitted(model)
    return model


def model_and_path(
    estimator: Any, X: Any, y: Any, **path_options: Any
) -> tuple[SubsetRegressor, SubsetPath]:
    """The fitted model, and the path under its options."""
    wanted = "MinCardinalityRegressor or MinCardinalityRegressorCV"
    model = fitted_model(estimator, SubsetRegressor, wanted)
    matplotlib("axes")  # Fail before the search, which may be long.
    if model is not estimator and len(estimator) > 1:
        X = estimator[:-1].transform(X)
    validate_data(model, X, reset=False, skip_check_array=True)
    options = model._given_options() | {name: getattr(model, name) for name in SEARCH_OPTIONS}
    return model, subset_path(X, y, **options, **path_options)


def tolerance_of(model: SubsetRegressor) -> dict[str, Any]:
    return {name: getattr(model.certificate_, name) for name in ("tolerance", "tolerance_type")}


def limit_on(path: SubsetPath, tolerance: float | None, tolerance_type: str) -> float | None:
    check_path(path, None)
    return None if tolerance is None else path.rss_limit(tolerance, tolerance_type=tolerance_type)


def check_path(path: SubsetPath, rss_limit: float | None) -> None:
    if not isinstance(path, SubsetPath):
        raise TypeError(f"path must be the result of subset_path; got {type(path).__name__}.")
    if not path.rows:
        raise ValueError("path has no subsets to draw.")
    check_number("rss_limit", rss_limit, least=0, optional=True)


def has_groups(path: SubsetPath) -> bool:
    return any(row.size != len(row.features) for row in path.rows)


def first_within(path: SubsetPath, rss_limit: float | None) -> PathRow | None:
    """None if no row meets the limit, or if it is met with no features, which no row shows."""
    if rss_limit is None or rss_limit >= path._range.tss:
        return None
    # The search allows the same sliver, so that rounding does not decide a tolerance of 0.
    highest = math.sqrt(rss_limit) + SLIVER * math.sqrt(path._range.tss)
    return next((row for row in path.rows if math.sqrt(row.rss) <= highest), None)
