"""Writes an answer down as a certificate."""

from collections.abc import Callable
from typing import Any

from .._certificate.certificate import Certificate
from .._certificate.format import FORMAT_VERSION
from .._certificate.optimum import WIDEST_SLIVER
from .._common.status import Status
from .._common.tolerance import FROM_FULL_FIT
from .._reduction.ellipsoid import FactoredEllipsoid
from .._reduction.regression import Regression
from .._search.floors import Floor
from .._search.goals.fewest import Answer
from .._search.goals.least_score import Minimum


def certify_regression(
    regression: Regression,
    units: tuple[int, ...],
    feature_names: tuple[str, ...] | None,
    **findings: Any,
) -> Certificate:
    structure, labels = regression.options.features, regression.problem.unit_labels
    costs = regression.costs
    return Certificate(
        problem="regression",
        n_features=len(structure.unit_of),
        feature_names=feature_names,
        support=structure.column_numbers(labels[list(units)]),
        _format_version=FORMAT_VERSION,
        costs=None if costs is None else tuple(costs[structure.unit_of].tolist()),
        _dependencies=tuple((move.column, tuple(sorted(move.parts))) for move in regression.moves),
        _sum_weight=regression.sum_weight,
        _averages=tuple(move.column for move in regression.moves if move.is_average),
        _redundant=tuple(regression.redundant),
        **regression.options.claim_fields(),
        **findings,
    )


def certify_ellipsoid(
    ellipsoid: FactoredEllipsoid, units: tuple[int, ...], **findings: Any
) -> Certificate:
    return Certificate(
        problem="ellipsoid",
        n_features=len(ellipsoid.c),
        support=tuple(sorted(ellipsoid.problem.unit_labels[list(units)].tolist())),
        _format_version=FORMAT_VERSION,
        _sum_weight=ellipsoid.sum_weight,
        **(ellipsoid.constraints.claim_fields() if ellipsoid.constraints else {}),
        **findings,
    )


def full_fit_findings(regression: Regression, tolerance_type: str) -> dict[str, Any]:
    """For a limit that rests on the best fit among features that exclude each other."""
    if (found := regression.best_allowed) is None or tolerance_type not in FROM_FULL_FIT:
        return {}
    units = regression.problem.unit_labels[list(found.subset.units)]
    floor = max(found.floor, 0.0)
    is_proved = found.status == Status.OPTIMAL and found.subset.high - floor < WIDEST_SLIVER
    return {
        "_full_fit": (
            regression.options.features.column_numbers(units),
            floor if is_proved else None,
        ),
        "_full_proof": found.proof if is_proved and floor else b"",
    }


def least_size_findings(answer: Answer, limit: float) -> dict[str, Any]:
    findings = {
        "limit": limit,
        "lower_bound": answer.lower_bound,
        "upper_bound": answer.subset.size,
        "checkable_lower_bound": answer.recorded.size,
        "best_of_size": answer.best_of_size,
        "sliver": answer.sliver,
        "_proof": answer.recorded.proof,
    }
    return findings | _floor_fields(answer.floor)


def minimum_findings(minimum: Minimum, value_of: Callable[[float], float]) -> dict[str, Any]:
    """`value_of` turns a score into a value of the objective."""
    return {
        "limit": None,
        "lower_bound": value_of(minimum.lower_bound),
        "upper_bound": value_of(minimum.score),
        "checkable_lower_bound": value_of(minimum.recorded_bound),
        "best_of_size": minimum.status == Status.OPTIMAL,
        "sliver": float(minimum.sliver),
        **_floor_fields(minimum.floor),
    }


def _floor_fields(floor: Floor | None) -> dict[str, Any]:
    """A floor that is not above 0 says nothing, and its tree is not whole: ties were skipped."""
    if floor is None or not (floor.proof and floor.level > 0):
        return {}
    return {"_floor_size": int(floor.size), "_floor_proofs": floor.proof}
