"""Gives a Problem its constraints, its links, and the full fit that they allow."""

import math
from dataclasses import replace

import numpy as np

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._core.arithmetic.active_set import ActiveSet
from .._core.arithmetic.data import Data
from .._core.pool import Candidate
from .._core.problem import Problem
from .._core.restrictions import Constraints, Links
from .._inputs.coef_constraints import CoefConstraints
from .._inputs.rules import FeatureRules
from .assemble import bound_fields
from .free_directions import fit_with_free_directions
from .full_fit import fit_all

WORK_BETWEEN_CHECKS = 100_000_000  # of the budget
LEAST_TILT = 1e-6  # the share by which the constraints must raise the floor
# Past these, the checker's full fit could differ from ours by more than the bounds' margins.
LEAST_TILTED_NORM, LONGEST_TILTED_FIT = 1e-3, 100


def scaled_constraints(
    constraints: CoefConstraints, scale: Floats, target_scale: float, n_targets: int = 1
) -> Constraints:
    """`scale` is by stacked column."""
    per_unit, has_sum = scale / target_scale, constraints.total is not None
    with np.errstate(over="ignore"):  # A bound that is too large for a float64 is none.
        low, high = (
            np.repeat(ends, n_targets) * per_unit for ends in (constraints.low, constraints.high)
        )
    sum_of = np.arange(len(scale), dtype=np.intc) % n_targets * has_sum
    totals = np.full(n_targets * has_sum, constraints.total or 0.0)
    return Constraints(low, high, has_sum / per_unit, sum_of.astype(np.intc), totals)


def links_between(units: Ints, rules: FeatureRules) -> Links | None:
    """`units` has the label of each column of a problem. Whatever one needs is among them."""
    if not rules.linked_units:
        return None
    place = {label: unit for unit, label in enumerate(np.unique(units).tolist())}
    needs = (sorted(place[other] for other in rules.needs.get(label, ())) for label in place)
    lists = (sorted(place[label] for label in rivals if label in place) for rivals in rules.rivals)
    return Links(tuple(map(tuple, needs)), tuple(tuple(units) for units in lists if len(units) > 1))


def with_allowed_fit(problem: Problem, budget: Budget) -> Problem:
    """The full fit keeps to the constraints, holds what its units need, and has its charges."""
    if problem.constraints is not None and problem.ridge is None:
        return _with_constrained_fit(problem, budget)
    units = problem.full.units
    if problem.constraints is not None:  # The fit by passes has kept to them.
        used = problem.unit_of[problem.full_coefficients != 0].tolist()
        return replace(problem, full=problem.candidate(problem.full, used))
    units = tuple(sorted(problem.links.with_needs(units))) if problem.links else units
    return replace(problem, full=problem.candidate(problem.full._replace(units=units)))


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
    return replace(problem, tilted=_with_target(problem, target, n_samples, budget))


def _with_target(problem: Problem, target: Floats, n_samples: float, budget: Budget) -> Problem:
    """The same columns with another target, which has one more entry. Only the bounds see it."""
    system = np.c_[np.pad(problem.matrix[:-1], ((0, 0), (0, 1))).T, target]
    noise = np.full(problem.n_columns, problem.dual_noise)
    fit, relaxed = fit_all(system, noise, budget), None
    if problem.near_dependencies:
        relaxed = fit_with_free_directions(system, noise, fit, n_samples, budget)
    return replace(
        problem,
        matrix=np.ascontiguousarray(system.T),
        true_target=np.append(problem.matrix[-1], 0),
        **bound_fields(system, fit, relaxed, problem.unit_of, problem.column_labels),
    )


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
