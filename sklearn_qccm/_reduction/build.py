"""From a scaled regression to a Problem: which columns take part, and how ridge enters."""

from dataclasses import dataclass, replace

import numpy as np

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._core.problem import Problem
from .._core.rounding import RANK_THRESHOLD
from .._inputs.structure import Structure
from .assemble import assemble, bound_fields
from .factorisations import triangular
from .free_directions import fit_with_free_directions
from .full_fit import FullFit, fit_all, fit_all_with_ridge
from .presolve import NO_EXCEPTIONS, Exceptions, Redundant, presolve
from .scaling import ScaledSystem

WIDEST_RIDGE_GROUP = 5000


@dataclass(frozen=True)
class Built:
    problem: Problem
    fit: FullFit  # on the problem's columns
    redundant: Redundant


def build(
    scaled: ScaledSystem,
    structure: Structure,
    keep_multiples: bool,
    budget: Budget,
    exceptions: Exceptions = NO_EXCEPTIONS,
    *,
    is_for_search: bool = True,
    n_targets: int = 1,
) -> Built:
    columns = candidate_columns(scaled, structure, exceptions.needed)
    redundant: Redundant = []
    if not scaled.alpha:  # What goes for a column's first copy goes for the other targets' too.
        first, keeps = columns[columns % n_targets == 0], keep_multiples or n_targets > 1
        found = presolve(scaled.matrix, first, structure, keeps, exceptions)
        redundant = [(column + k, unit) for column, unit in found for k in range(n_targets)]
        columns = columns[~np.isin(columns, [column for column, _ in redundant])]
    units, noise = structure.unit_of[columns], np.full(len(columns), RANK_THRESHOLD)
    ridge, relaxed = None, None
    if scaled.alpha and len(columns) > 2 * len(scaled.matrix) and exceptions.constraints is None:
        _check_ridge_groups(units)
        system, ridge = scaled.matrix[:, [*columns, -1]], scaled.root_penalties[columns] ** 2
        fit = fit_all_with_ridge(system, ridge)
    else:
        system = _triangular_system(scaled, columns, budget)
        fit = fit_all(system, noise, budget)
    if is_for_search and not scaled.alpha:
        relaxed = fit_with_free_directions(system, noise, fit, scaled.factor.n_samples, budget)
    # A constant feature that has to count is there for one target only.
    has_all = np.count_nonzero(columns % n_targets == 0) * n_targets == len(columns)
    problem = assemble(
        system, noise, fit, columns, units, structure.forced_in, relaxed=relaxed, ridge=ridge,
        n_copies=n_targets if has_all and ridge is None else 1,
    )  # fmt: skip
    return Built(problem, fit, redundant)


def with_target(problem: Problem, target: Floats, n_samples: float, budget: Budget) -> Problem:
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


def candidate_columns(
    scaled: ScaledSystem, structure: Structure, needed: tuple[int, ...] = ()
) -> Ints:
    """Those that vary and are not forced out, sorted by unit."""
    usable = scaled.varies.copy()
    # Each of these counts even if constant, so it needs a column.
    for unit in (*structure.forced_in, *needed):
        members = np.flatnonzero(structure.unit_of == unit)
        usable[members[0]] |= not usable[members].any()
    if structure.forced_out:
        usable &= structure.is_candidate
    columns = np.flatnonzero(usable).astype(np.intc)
    if structure.group_labels is None:
        return columns
    return columns[np.argsort(structure.unit_of[columns], kind="stable")]


def with_penalty_rows(system: Floats, root_penalties: Floats) -> Floats:
    """Ridge as plain least squares."""
    rows = np.c_[np.diag(root_penalties), np.zeros(len(root_penalties))]
    return np.vstack([system, rows])


def _triangular_system(scaled: ScaledSystem, columns: Ints, budget: Budget) -> Floats:
    if not scaled.alpha and np.array_equal(columns, np.arange(len(scaled.scale))):
        return scaled.matrix
    system = scaled.matrix[:, [*columns, -1]]
    if scaled.alpha:
        system = with_penalty_rows(system, scaled.root_penalties[columns])
    return triangular(system, budget)


def _check_ridge_groups(units: Ints) -> None:
    if np.bincount(units).max() > WIDEST_RIDGE_GROUP:
        raise ValueError(
            f"With alpha above 0, a group may have at most {WIDEST_RIDGE_GROUP:,} columns. "
            "Split the largest one in feature_groups."
        )
