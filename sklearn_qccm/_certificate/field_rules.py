"""The type and range that each field of a certificate file must have."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from .._common.capacity import (
    COARSEST_PRECISION,
    MOST_PROOF_BYTES,
    MOST_STACKED_COLUMNS,
    MOST_TOTAL_COST,
)
from .._common.criteria import CRITERIA, WEIGHT_TYPES
from .._common.tolerance import TOLERANCE_TYPES
from .claim import encoded_width

OBJECTIVES = ("size", "loss", *CRITERIA)
OBJECTIVES_BEFORE_FORMAT_4 = ("size", "loss", "aic", "aicc", "bic", "ebic")
BOUNDS = ("lower_bound", "upper_bound", "checkable_lower_bound")
MOST_FEATURES = 1_000_000


def field_rules(fields: dict[str, Any]) -> dict[str, tuple[str, Callable[[Any], bool]]]:
    """In an order that lets each rule rely on the fields before it."""

    def is_index(value: Any) -> bool:
        return is_whole(value, 0, fields["n_features"] - 1)

    def is_indices(value: Any) -> bool:
        return _is_set(value, is_index)

    def per_feature(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda v: v is None or (_is_list(v, test) and len(v) == fields["n_features"])

    @cache
    def n_encoded() -> int:
        return sum(map(encoded_width, fields["encoding"] or ())) or fields["n_features"]

    def is_encoded(value: Any) -> bool:
        return is_whole(value, 0, n_encoded() - 1)

    def is_pair(value: Any) -> bool:
        n_stacked = n_encoded() * fields["n_targets"]
        return _is_row(value, lambda v: is_whole(v, 0, n_stacked - 1), is_index)

    def is_ends(value: Any) -> bool:
        return _is_list(value, lambda v: v is None or _is_finite(v)) and len(value) == n_encoded()

    def is_full_fit(value: Any) -> bool:
        return value is None or _is_row(value, is_indices, lambda v: v is None or _is_amount(v))

    def is_dependency(value: Any) -> bool:
        return _is_row(value, is_encoded, lambda parts: _is_set(parts, is_encoded))

    def is_precision(value: Any) -> bool:
        return value == "auto" or (_is_amount(value) and value <= COARSEST_PRECISION)

    def for_regression(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda v: test(v) if fields["problem"] == "regression" else v is None

    def has_tolerance(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda v: for_regression(test)(v) if fields["objective"] == "size" else v is None

    def is_count(value: Any) -> bool:
        return is_whole(value, 0, fields["n_features"])

    def is_size(value: Any) -> bool:
        return is_count(value) if fields["costs"] is None else is_whole(value, 0, MOST_TOTAL_COST)

    def is_bound(value: Any) -> bool:
        if fields["objective"] in CRITERIA:
            return value is None or _is_finite(value)
        return is_size(value) if fields["objective"] == "size" else _is_amount(value)

    def is_floor(value: Any) -> bool:
        return _is_row(value, is_count, _is_amount, lambda v: is_whole(v, 1, MOST_PROOF_BYTES))

    def is_region(value: Any) -> bool:
        return _is_row(value, lambda v: v is None or is_index(v), lambda v: _is_list(v, is_floor))

    objectives = OBJECTIVES if fields["format_version"] >= 4 else OBJECTIVES_BEFORE_FORMAT_4
    bound = ("a count of features, or a value of the objective", is_bound)
    indices = ("a list of distinct column indices", is_indices)
    flag = ("true or false", lambda v: isinstance(v, bool))
    amount = ("a finite number of at least 0", _is_amount)
    return {
        "problem": ('"regression" or "ellipsoid"', lambda v: v in ("regression", "ellipsoid")),
        "n_features": (f"from 1 to {MOST_FEATURES}", lambda v: is_whole(v, 1, MOST_FEATURES)),
        "objective": (f"one of {objectives}", lambda v: v in objectives),
        "costs": (
            "null or a positive whole number for each column",
            per_feature(lambda v: is_whole(v, 1, MOST_TOTAL_COST)),
        ),
        **dict.fromkeys(BOUNDS, bound),
        "max_cost": ("null or a total of costs", lambda v: v is None or is_size(v)),
        "max_rank": ("null or a rank", lambda v: v is None or is_whole(v, 0, MOST_TOTAL_COST)),
        "floor_size": ("null or a size", lambda v: v is None or is_size(v)),
        "max_size": ("null or a count of features", lambda v: v is None or is_count(v)),
        "weight_type": (f"one of {WEIGHT_TYPES}", lambda v: v in WEIGHT_TYPES),
        "sliver": (f"null or {amount[0]}", lambda v: v is None or _is_amount(v)),
        "regions": ("a list of [unit, [floors]] pairs", lambda v: _is_list(v, is_region)),
        "floor_proofs": ("a base64 string", _is_text),
        "best_of_size": flag,
        "support": indices,
        "limit": (
            f"{amount[0]} for a least size, else null",
            lambda v: _is_amount(v) if fields["objective"] == "size" else v is None,
        ),
        "tolerance": (
            f"{amount[0]} for a regression's limit, else null",
            has_tolerance(_is_amount),
        ),
        "tolerance_type": (
            f"one of {TOLERANCE_TYPES} for a regression's limit, else null",
            has_tolerance(lambda v: v in TOLERANCE_TYPES),
        ),
        "fit_intercept": flag,
        "alpha": amount,
        "precision": (
            f'"auto" or from 0 to {COARSEST_PRECISION} for a regression, else null',
            for_regression(is_precision),
        ),
        "encoding": (
            "null, or for each column null, a number or a list of distinct levels",
            per_feature(_is_encoding),
        ),
        "absorbed": ("null or a column index", lambda v: v is None or is_index(v)),
        "dependencies": ("a list of [column, [parts]] pairs", lambda v: _is_list(v, is_dependency)),
        "force_in": indices,
        "force_out": indices,
        "groups": ("null or a group number for each column", per_feature(is_index)),
        "feature_names": ("null or a name for each column", per_feature(_is_text)),
        "coef_bounds": (
            "null, or two lists with a number or null for each coefficient",
            lambda v: v is None or _is_row(v, is_ends, is_ends),
        ),
        "coef_sum": ("null or a finite number", lambda v: v is None or _is_finite(v)),
        "sum_weight": (
            "a number above 0 with coef_sum, else null",
            lambda v: v is None if fields["coef_sum"] is None else _is_amount(v) and v > 0,
        ),
        "averages": ("a list of distinct column indices", lambda v: _is_set(v, is_encoded)),
        "requires": (
            "a list of [column, column] pairs",
            lambda v: _is_list(v, lambda pair: _is_row(pair, is_index, is_index)),
        ),
        "exclusive": ("a list of lists of distinct columns", lambda v: _is_list(v, is_indices)),
        "n_targets": (
            f"from 1 to {MOST_STACKED_COLUMNS}",
            lambda v: is_whole(v, 1, MOST_STACKED_COLUMNS),
        ),
        "target_names": (
            "null or a name for each target",
            lambda v: v is None or (_is_list(v, _is_text) and len(v) == fields["n_targets"]),
        ),
        "full_fit": ("null or a [[columns], norm] pair", is_full_fit),
        "full_proof": ("a base64 string", _is_text),
        "redundant": ("a list of [column, unit] pairs", lambda v: _is_list(v, is_pair)),
        "proof": ("a base64 string", _is_text),
    }


def is_whole(value: Any, least: float, most: float) -> bool:
    return type(value) is int and least <= value <= most


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= sys.float_info.max


def _is_finite(value: Any) -> bool:
    return type(value) in (int, float) and _is_amount(abs(value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_list(value: Any, test: Callable[[Any], bool]) -> bool:
    return isinstance(value, list) and all(map(test, value))


def _is_set(value: Any, test: Callable[[Any], bool]) -> bool:
    return _is_list(value, test) and len(set(value)) == len(value)


def _is_encoding(value: Any) -> bool:
    return value is None or _is_finite(value) or _is_set(value, lambda v: v is None or _is_text(v))


def _is_row(value: Any, *tests: Callable[[Any], bool]) -> bool:
    """A list with one item for each test."""
    is_as_long = isinstance(value, list) and len(value) == len(tests)
    return is_as_long and all(test(item) for test, item in zip(tests, value, strict=True))
