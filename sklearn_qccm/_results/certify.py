"""Writes an answer down as a certificate."""

from typing import Any

from .._certificate.certificate import Certificate
from .._certificate.format import FORMAT_VERSION
from .._reduction.ellipsoid import FactoredEllipsoid
from .._reduction.regression import Regression
from .._search.goals.fewest import Answer


def certify_regression(
    regression: Regression,
    answer: Answer,
    *,
    feature_names: tuple[str, ...] | None,
    tolerance: float,
    tolerance_type: str,
    rss_limit: float,
) -> Certificate:
    structure = regression.options.structure
    return Certificate(
        problem="regression",
        n_features=len(structure.unit_of),
        feature_names=feature_names,
        support=structure.column_numbers(regression.problem.unit_labels[list(answer.subset.units)]),
        limit=rss_limit,
        tolerance=float(tolerance),
        tolerance_type=str(tolerance_type),
        _dependencies=tuple((move.column, tuple(sorted(move.parts))) for move in regression.moves),
        _redundant=tuple(regression.redundant),
        **regression.options.claim_fields(),
        **_findings(answer),
    )


def certify_ellipsoid(ellipsoid: FactoredEllipsoid, answer: Answer) -> Certificate:
    return Certificate(
        problem="ellipsoid",
        n_features=len(ellipsoid.c),
        support=tuple(sorted(ellipsoid.problem.unit_labels[list(answer.subset.units)].tolist())),
        limit=ellipsoid.gamma,
        **_findings(answer),
    )


def _findings(answer: Answer) -> dict[str, Any]:
    return {
        "lower_bound": answer.lower_bound,
        "upper_bound": len(answer.subset.units),
        "checkable_lower_bound": answer.recorded.size,
        "best_of_size": answer.best_of_size,
        "_format_version": FORMAT_VERSION,
        "_proof": answer.recorded.proof,
    }
