"""Gives a Problem its constraints, its links, and the full fit that they allow."""

import math
from dataclasses import replace

import numpy as np

from .._common.arrays import Floats
from .._common.budget import Budget
from .._core.arithmetic.active_set import ActiveSet
from .._core.arithmetic.data import Data
from .._core.pool import Candidate
from .._core.problem import Problem
from .._core.restrictions import Constraints, Links
from .._inputs.coef_limits import CoefLimits
from .._inputs.rules import FeatureRules
from .build import with_target

WORK_BETWEEN_CHECKS = 100_000_000  # of the budget
LEAST_TILT = 1e-6  # the share by which the constraints must raise the floor
# Past these, the checker's full fit could differ from ours by more than the bounds' margins.
LEAST_TILTED_NORM, LONGEST_TILTED_FIT = 1e-3, 100


def scaled_constraints(
    limits: CoefLimits, scale: Floats, target_scale: float, n_targets: int = 1
) -> Constraints:
    """`scale` is by stacked column."""
    per_unit, has_sum = scale / target_scale, limits.total is not None
    with np.errstate(over="ignore"):  # A bound that is too large for a float64 is none.
        low, high = (np.repeat(ends, n_targets) * per_unit for ends in (limits.low, limits.high))
    sum_of = np.arange(len(scale), dtype=np.intc) % n_targets * has_sum
    totals = np.full(n_targets * has_sum, limits.total or 0.0)
    return Constraints(low, high, has_sum / per_unit, sum_of.astype(np.intc), totals)


def restrict(
    problem: Problem,
    constraints: Constraints | None,
    rules: FeatureRules | None,
    budget: Budget,
) -> Problem:
    """The arguments are by label: over all the units or columns, of which the problem has some."""
    problem = replace(
        problem,
        constraints=constraints and constraints.of_columns(problem.column_labels),
        links=_links(rules, problem.unit_labels.tolist()) if rules else None,
    )
    if constraints is not None:
        return _with_constrained_fit(problem, budget)
    units = problem.full.units
    units = tuple(sorted(problem.links.with_needs(units))) if problem.links else units
    return replace(problem, full=problem.full._replace(units=units))


def with_tilt(problem: Problem, n_samples: float, budget: Budget) -> Problem:
    """No allowed fit is nearer to the target than to the full one, by that fit's own loss."""
    if problem.constraints is None or problem.dual is None:
        return problem
    exact = problem
    if (problem.noise > problem.dual_noise).any():  # A bound may count no column as spanned.
        exact = replace(problem, noise=np.full_like(problem.noise, problem.dual_noise))
        exact = _with_constrained_fit(exact, budget)
    full, x = exact.full, exact.full_coefficients
    is_accurate = full.low > LEAST_TILTED_NORM and np.linalg.norm(x) < LONGEST_TILTED_FIT
    if not is_accurate or full.low**2 < problem.floor * (1 + LEAST_TILT):
        return problem
    target = np.append(x @ problem.matrix[:-1], full.low)
    return replace(problem, tilted=with_target(problem, target, n_samples, budget))


def _links(rules: FeatureRules, labels: list[int]) -> Links:
    """Whatever a unit of the problem needs is in it too."""
    place = {label: unit for unit, label in enumerate(labels)}
    needs = (sorted(place[other] for other in rules.needs.get(label, ())) for label in labels)
    lists = (sorted(place[label] for label in rivals if label in place) for rivals in rules.rivals)
    return Links(tuple(map(tuple, needs)), tuple(tuple(units) for units in lists if len(units) > 1))


def _with_constrained_fit(problem: Problem, budget: Budget) -> Problem:
    fit, everything = ActiveSet(Data(problem)), tuple(range(problem.n_units))
    while not fit.fit(everything, WORK_BETWEEN_CHECKS):
        budget.check()
    x, high = np.array(fit.coefficients()), fit.norm
    if problem.centre is not None:
        high = math.hypot(high, math.sqrt(problem.gram_error) * np.linalg.norm(x - problem.centre))
    fitted = Candidate(everything, fit.norm, fit.low, high + fit.error, 0)
    full = problem.candidate(fitted, problem.unit_of[x != 0].tolist())
    return replace(problem, full=full, full_coefficients=x)
