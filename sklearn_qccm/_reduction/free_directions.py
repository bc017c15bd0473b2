"""Makes near-dependencies exact for the bounds alone, where the columns may not be moved.

What is left of such a dependency is one short direction. Give it to every subset free of charge,
that is, project it out of all columns and the target. No loss can rise by that, so bounds on the
result hold for the data. And the dependency is now exact, which the search handles far better.
"""

from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._core.rounding import RANK_THRESHOLD
from .dependencies import Dependency, find_dependencies, through_subtotals
from .factorisations import triangular, upper_triangle
from .full_fit import FullFit, fit_all

# Columns this close to dependent keep a node from using Gram arithmetic.
NEARLY_DEPENDENT = 1e-5


class Relaxed(NamedTuple):
    fit: FullFit
    dependencies: list[list[int]]  # each a column and then its parts


def fit_with_free_directions(
    system: Floats, noise: Floats, fit: FullFit, n_samples: float, budget: Budget
) -> Relaxed | None:
    """The full fit to take dual vectors from, or None if `fit` itself serves as well."""
    if fit.dual is None or fit.distances.min(initial=1) > NEARLY_DEPENDENT:
        return None
    columns, near = np.arange(len(noise), dtype=np.intc), np.full_like(noise, NEARLY_DEPENDENT)
    found = find_dependencies(system, columns, near, n_samples, budget)
    exact = [dependency for dependency in found if dependency.is_exact]
    rounded = [
        through_subtotals(system, dependency, exact, NEARLY_DEPENDENT)
        for dependency in found
        if not dependency.is_exact and dependency.looks_like_rounding(system)
    ]
    basis = np.setdiff1d(columns, [dependency.column for dependency in found])
    if not (dependencies := _with_own_directions(system, rounded, basis, budget)):
        return None
    free = np.linalg.qr(_leftovers(system, dependencies))[0]
    relaxed = fit_all(triangular(system - free @ (free.T @ system), budget), noise, budget)
    columns_of_each = [[dependency.column, *dependency.parts] for dependency in dependencies]
    return None if relaxed.dual is None else Relaxed(relaxed, columns_of_each)


def _leftovers(system: Floats, dependencies: list[Dependency]) -> Floats:
    return np.transpose([system[:, d.column] - d.fitted(system) for d in dependencies])


def _with_own_directions(
    system: Floats, dependencies: list[Dependency], basis: Ints, budget: Budget
) -> list[Dependency]:
    """Those whose leftovers the basis and the earlier leftovers do not span.

    To project out any other would reduce some combination of the columns to rounding. The checker
    forms the directions for itself, so it would get another system.
    """
    if not dependencies:
        return []
    together = np.asfortranarray(np.c_[system[:, basis], _leftovers(system, dependencies)])
    outside = upper_triangle(together, budget)[len(basis) :, len(basis) :]
    chosen = []
    for place, dependency in enumerate(dependencies):
        if (length := np.linalg.norm(outside[:, place])) > RANK_THRESHOLD:
            direction = outside[:, place] / length
            outside -= np.outer(direction, direction @ outside)
            chosen.append(dependency)
    return chosen
