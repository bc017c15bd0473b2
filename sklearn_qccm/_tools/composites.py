"""Finds our selector inside a Pipeline or a search over parameters, and sends it its inputs."""

from typing import Any

from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._api.base import SubsetRegressor
from .._inputs.structure import resolve_structure
from .discriminant import DiscriminantSelector


def split_at_selector(estimator: Any, parameter: str) -> tuple[Pipeline | None, Any]:
    """The steps before our selector, if there are any, and the selector. Of several, the last."""
    steps = _flat_steps(estimator)
    for place, step in reversed(list(enumerate(steps))):
        if isinstance(step, SubsetRegressor | DiscriminantSelector):
            before = [(f"step{number}", earlier) for number, earlier in enumerate(steps[:place])]
            return Pipeline(before) if before else None, step
    raise TypeError(
        f"{parameter} must be a MinCardinalityRegressor, MinCardinalityRegressorCV, "
        "BestSubsetRegressor or DiscriminantSelector, or a Pipeline or a search over parameters "
        f"that holds one; got {estimator!r:.80}."
    )


def _flat_steps(estimator: Any) -> list[Any]:
    if isinstance(estimator, Pipeline):
        return [inner for _, step in estimator.steps for inner in _flat_steps(step)]
    if is_search(estimator):
        if not estimator.refit:
            raise ValueError(f"{type(estimator).__name__} needs refit=True to select features.")
        return _flat_steps(getattr(estimator, "best_estimator_", estimator.estimator))
    return [] if estimator is None or estimator == "passthrough" else [estimator]


def is_search(estimator: Any) -> bool:
    """Such as GridSearchCV. The searches have no public class in common."""
    return all(hasattr(estimator, name) for name in ("estimator", "refit", "cv"))


def regressor_of(selector: Any) -> Any:
    """The one that holds the options. None for a DiscriminantSelector's default, until fitted."""
    if isinstance(selector, DiscriminantSelector):
        return getattr(selector, "estimator_", selector.estimator)
    return selector


def column_names(before: Pipeline | None, selector: Any) -> tuple[Any, ...]:
    """Of the columns that a fitted selector saw; their indices if nothing names them."""
    if hasattr(selector, "feature_names_in_"):
        return tuple(selector.feature_names_in_.tolist())
    if before is not None and all(hasattr(step, "get_feature_names_out") for step in before):
        return tuple(before.get_feature_names_out().tolist())
    return tuple(range(selector.n_features_in_))


def group_labels(selector: Any) -> tuple[Any, ...] | None:
    """One for each column that a fitted selector saw, if it has `feature_groups`."""
    names, groups = selector.certificate_.feature_names, regressor_of(selector).feature_groups
    return resolve_structure(selector.n_features_in_, names, groups, None, None).column_labels


def fit_keywords(estimator: Any, sample_weight: Any, groups: Any) -> dict[str, Any]:
    """Weights go to every step that takes them, and groups to every splitter that uses them."""
    is_composite = isinstance(estimator, Pipeline) or is_search(estimator)
    keywords: dict[str, Any] = {}
    if is_composite and get_config()["enable_metadata_routing"]:
        keywords["sample_weight"] = sample_weight
        if get_routing_for_object(estimator).consumes("fit", ["groups"]):
            keywords["groups"] = groups
    elif isinstance(estimator, Pipeline):
        for name, step in estimator.steps:
            for keyword, value in fit_keywords(step, sample_weight, groups).items():
                keywords[f"{name}__{keyword}"] = value
    else:
        if is_search(estimator):
            keywords = fit_keywords(estimator.estimator, sample_weight, groups)
        elif has_fit_parameter(estimator, "sample_weight"):
            keywords["sample_weight"] = sample_weight
        if _splits_by_groups(regressor_of(estimator)):
            keywords["groups"] = groups
    return {keyword: value for keyword, value in keywords.items() if value is not None}


def _splits_by_groups(estimator: Any) -> bool:
    splitter = getattr(estimator, "cv", None)
    return bool(get_routing_for_object(splitter).consumes("split", ["groups"]))
