"""Which columns of a system take part in the search, how ridge enters, and the fit of them all."""

from dataclasses import dataclass

import numpy as np

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._core.rounding import RANK_THRESHOLD
from .._inputs.structure import Structure
from .factorisations import triangular
from .full_fit import FullFit, Stored, fit_all, fit_all_with_ridge
from .presolve import Exceptions, Redundant, presolve
from .scaling import ScaledSystem
from .stacking import Stacked
from .unreduced import Unreduced

WIDEST_RIDGE_GROUP = 5000


@dataclass(frozen=True)
class FittedColumns:
    columns: Ints  # sorted by unit
    redundant: Redundant  # those left out, although they vary and are not forced out
    stored: Stored  # those columns and the target
    ridge: Floats | None  # by column: a penalty that has no row there
    fit: FullFit


def fit_columns(stacked: Stacked, exceptions: Exceptions, budget: Budget) -> FittedColumns:
    scaled, structure = stacked.scaled, stacked.structure
    needed = tuple(set().union(*exceptions.rules.needs.values()))
    columns = candidate_columns(scaled, structure, needed)
    redundant = presolve(stacked, columns, exceptions)
    if redundant:
        columns = columns[~np.isin(columns, [column for column, _ in redundant])]
    has_constraints = exceptions.constraints.is_constrained.any()
    is_wide = len(columns) > 2 * len(scaled.matrix) and not has_constraints
    if scaled.alpha and len(columns) and (is_wide or isinstance(scaled.factor, Unreduced)):
        _check_ridge_groups(structure.unit_of[columns])
        stored, ridge = Stored.of(scaled.matrix, columns), scaled.root_penalties[columns] ** 2
        constraints = stacked.constraints(exceptions.constraints, columns)
        if (fit := fit_all_with_ridge(stored, ridge, constraints, budget)) is not None:
            return FittedColumns(columns, redundant, stored, ridge, fit)
    system = _triangular_system(scaled, columns, budget)
    fit = fit_all(system, np.full(len(columns), RANK_THRESHOLD), budget)
    return FittedColumns(columns, redundant, Stored(np.ascontiguousarray(system.T)), None, fit)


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
