"""Makes exact the dependencies that hold only to the columns' precision.

One column of each is *moved*: it is replaced by its fit on its parts. The parts are kept few, so
that a total depends on its own terms alone, and a copy of the total on the total.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._common.arrays import Floats
from .._common.budget import Budget
from .._core.rounding import BACKWARD_ERROR, RANK_THRESHOLD
from .._inputs.options import ModelOptions
from .._inputs.training_data import TrainingData
from .columns import FittedColumns, candidate_columns
from .dependencies import Dependency, find_dependencies, through_subtotals
from .factorisations import upper_triangle
from .precision import Allowance, read_allowance, widest_allowance
from .scaling import ScaledSystem

# Dependencies within the rank threshold are moved too, unless the arithmetic alone explains them.
LOOSEST_EXACT = 10 * BACKWARD_ERROR


@dataclass(frozen=True)
class Moved:
    scaled: ScaledSystem
    fitted: FittedColumns
    moves: list[Dependency]  # in the order in which they were made

    # By column: this close to the span of a subset's other columns, it counts as spanned. That
    # covers the dependencies which moves cannot reach: those of wide data, where every column
    # depends on many others, and those that arise when the terms of two others cancel.
    noise: Floats


def apply_precision(
    data: TrainingData,
    options: ModelOptions,
    given: ScaledSystem,
    fit: Callable[[ScaledSystem], FittedColumns],
    budget: Budget,
) -> Moved:
    """The values of tall data are read again only if some column is near the span of the others.

    A ridge penalty leaves no dependencies.
    """
    fitted, noise = fit(given), np.full(len(given.scale), RANK_THRESHOLD)
    basis, distances = fitted.columns[fitted.fit.basis], fitted.fit.distances
    is_clear = distances > widest_allowance(given, options.precision)[basis]
    is_wide = given.factor.n_rows - options.fit_intercept <= len(noise)
    is_inexact = fitted.fit.neglected * RANK_THRESHOLD > LOOSEST_EXACT
    if given.alpha or (is_clear.all() and not (is_wide or is_inexact)):
        return Moved(given, fitted, [], noise)

    columns = candidate_columns(given, options.structure)
    columns = columns[given.varies[columns]]
    suspects = columns if is_wide else np.setdiff1d(columns, basis[is_clear])
    allowance = read_allowance(data, given, options, suspects, budget)
    if is_wide:  # Subsets are judged by the inferred precision, so the full fit must be too.
        noise, allowance = allowance.inferred.copy(), replace(allowance, stated=allowance.inferred)
    if not is_inexact and distances.min(initial=np.inf) > allowance.widest.max():
        return Moved(given, fitted, [], noise)

    n_samples = given.factor.n_samples
    found = find_dependencies(given.matrix, columns, allowance.widest, n_samples, budget)
    has_sum = options.constraints.total is not None
    while True:
        system, moves = _make_exact(given, found, allowance, has_sum, budget)
        scaled = _rescaled(given, system, budget) if moves else given
        refitted = fit(scaled) if moves else fitted
        if not (staying := _magnified(moves, refitted, allowance)):
            break
        found = [dependency for dependency in found if dependency.column not in staying]
    moved = [move.column for move in moves]
    noise[moved] = allowance.widest[moved]
    return Moved(scaled, refitted, moves, noise)


def _magnified(moves: list[Dependency], fitted: FittedColumns, allowance: Allowance) -> set[int]:
    """The guessed moves among columns that the full fit gives huge coefficients.

    Those columns have a fine difference that stays, and the move would change it out of all shape.
    """
    sizes = np.zeros(len(allowance.stated))
    sizes[fitted.columns] = np.abs(fitted.fit.coefficients)
    return {
        move.column
        for move in moves
        if move.is_magnified_by(sizes[[move.column, *move.parts]].max())
        and not move.is_within(allowance.stated)
    }


def _rescaled(given: ScaledSystem, system: Floats, budget: Budget) -> ScaledSystem:
    """A move shortens its column, and may leave it constant."""
    unscaled = np.asfortranarray(system * np.append(given.scale, given.target_scale))
    return ScaledSystem(replace(given.factor, R=upper_triangle(unscaled, budget)), given.alpha)


def _make_exact(
    given: ScaledSystem,
    dependencies: list[Dependency],
    allowance: Allowance,
    has_sum: bool,
    budget: Budget,
) -> tuple[Floats, list[Dependency]]:
    """[A y] after the moves, and the moves.

    Under a sum, an average must stay one exactly. Otherwise huge coefficients could change the sum
    and leave the fit as it is.
    """
    system, moves = given.matrix.copy(), []
    known: list[Dependency] = []
    for found in dependencies:
        if found.is_exact:
            known.append(found)
            continue
        budget.check()
        move = through_subtotals(system, found, known, allowance.widest[found.column])
        if _is_rounding(system, move, allowance):
            if has_sum and move.parts:
                average = move.as_average(system, given.scale)
                move = average if average.distance <= allowance.widest[move.column] else move
            system[:, move.column] = move.fitted(system)
            moves.append(move)
            known.append(move)
    return system, moves


def _is_rounding(system: Floats, found: Dependency, allowance: Allowance) -> bool:
    """Where the precision is a guess, the leftover must also look like rounding."""
    return found.is_within(allowance.stated) or found.looks_like_rounding(system)
