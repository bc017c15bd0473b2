"""Gets what the displays draw from an estimator or a path."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._api.base import SubsetRegressor
from .._api.path import PathSearch
from .._api.path_rows import options_of
from .._common.parameters import check_number
from .._common.status import Status
from .._core.rounding import SLIVER
from .._inputs.options import read_options
from .._inputs.training_data import TrainingData
from .._results.path import PathRow, SubsetPath
from ._axes import matplotlib

SAME_FIT = 1e-7  # in a root of RSS, as a share of the root of TSS


class ModelPath(NamedTuple):
    """A path, and what a fitted model marks on it."""

    path: SubsetPath
    rss_limit: float | None
    chosen: PathRow | None  # the model's subset, where no limit points it out


def fitted_model(estimator: Any, kind: type, wanted: str) -> Any:
    """The estimator itself, or the last step of a Pipeline."""
    model = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    if not isinstance(model, kind):
        raise TypeError(
            f"estimator must be a fitted {wanted}, or a Pipeline that ends in one; got "
            f"{type(model).__name__}."
            + " Pass its best_estimator_."
            * hasattr(model, "best_estimator_")
        )
    check_is_fitted(model)
    return model


def path_of_model(
    estimator: Any, X: Any, y: Any, sample_weight: Any, max_features: int | None, n_best: int
) -> ModelPath:
    """The path under a fitted model's options, starting from what the model has proved."""
    wanted = "MinCardinalityRegressor, MinCardinalityRegressorCV or BestSubsetRegressor"
    model = fitted_model(estimator, SubsetRegressor, wanted)
    matplotlib("axes")  # Fail before the search, which may be long.
    certificate = model.certificate_
    has_costs = certificate.costs is not None  # The path still counts features.
    if max_features is None and certificate.objective not in ("size", "loss"):
        max_features = certificate.max_size or None

    def prepare(table: Any) -> PathSearch:
        model._open(table)
        data = TrainingData(table, y, sample_weight)
        labels = getattr(model, "_group_labels", model.feature_groups)  # Old pickles have none.
        options = read_options(data, **options_of(certificate, labels, model._encoding))
        settings = replace(model._settings(), max_proof_bytes=0)
        goal = (certificate.weight_type, max_features, n_best)
        return PathSearch(data, options, *goal, settings, keep_multiples=has_costs)

    steps = estimator[:-1] if model is not estimator and len(estimator) > 1 else None
    search = prepare(X if steps is None else steps.transform(X))
    if steps is not None and not _is_same_problem(model, search):
        search = _after_fitting_again(model, steps, X, y, prepare) or search
    if not _is_same_problem(model, search):
        warnings.warn(
            "This is not the problem that the model was fitted on, so the model is not marked on "
            "the path. Pass the same X, y and sample_weight. In a Pipeline, a step whose "
            "fit_transform is random, such as TargetEncoder, needs a fixed random_state.",
            stacklevel=3,
        )
        return ModelPath(search.run(), None, None)
    is_best = certificate.best_of_size and not has_costs
    search.adopt(certificate.support, is_best=is_best)
    if model.rss_limit_ is not None and not has_costs:
        return ModelPath(search.run(), model.rss_limit_, None)
    chosen = search.describe(certificate.support, proved=is_best)
    cost = certificate.cost if has_costs else None
    chosen = replace(chosen, proved=model.status_ == Status.OPTIMAL, _cost=cost)
    return ModelPath(search.run(), model.rss_limit_, chosen)


def _after_fitting_again(model: Any, steps: Any, X: Any, y: Any, prepare: Any) -> PathSearch | None:
    """A step such as TargetEncoder gave the model other values than its `transform` gives."""
    try:
        search: PathSearch = prepare(clone(steps).fit_transform(X, y))
    except ValueError:  # On other data, the steps may make other columns.
        return None
    return search if _is_same_problem(model, search) else None


def _is_same_problem(model: Any, search: PathSearch) -> bool:
    fitted, given = model._selection.range, search.regression.range
    rss = search.describe(model.certificate_.support, proved=False).rss
    pairs = ((fitted.tss, given.tss), (fitted.rss_full, given.rss_full), (model.rss_, rss))
    allowed = SAME_FIT * math.sqrt(fitted.tss)
    return all(abs(math.sqrt(a) - math.sqrt(b)) <= allowed for a, b in pairs)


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
    was_grouped = any(row.size != len(row.features) for row in path.rows)  # in old pickles
    return path.feature_groups is not None or was_grouped


def first_within(path: SubsetPath, rss_limit: float | None) -> PathRow | None:
    """None if no row meets the limit, or if it is met with no features, which no row shows."""
    if rss_limit is None or (rss_limit >= path._range.tss and not path._has_sum):
        return None
    # The search allows the same sliver, so that rounding does not decide a tolerance of 0.
    highest = math.sqrt(rss_limit) + SLIVER * math.sqrt(path._range.tss)
    return next((row for row in path.rows if math.sqrt(row.rss) <= highest), None)
