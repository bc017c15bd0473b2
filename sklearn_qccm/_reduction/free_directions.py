"""Makes near-dependencies exact for the bounds alone, where the columns may not be moved.

What is left of such a dependency is one short direction. Give it to every subset free of charge,
that is, project it out of all columns and the target. No loss can rise by that, so bounds on the
result hold for the data. And the dependency is now exact, which the search handles far better.
"""

from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats
from .deadline import Deadline
from .dependencies import find_dependencies
from .factorisations import triangular
from .full_fit import FullFit, fit_all

# Columns this close to dependent keep a node from using Gram arithmetic.
NEARLY_DEPENDENT = 1e-5


class Relaxed(NamedTuple):
    fit: FullFit
    dependencies: list[list[int]]  # each a column and then its parts


def fit_with_free_directions(
    system: Floats, noise: Floats, fit: FullFit, n_samples: float, deadline: Deadline
) -> Relaxed | None:
    """The full fit to take dual vectors from, or None if `fit` itself serves as well."""
    if fit.dual is None or fit.distances.min(initial=1) > NEARLY_DEPENDENT:
        return None
    columns, near = np.arange(len(noise), dtype=np.intc), np.full_like(noise, NEARLY_DEPENDENT)
    dependencies = [
        found
        for found in find_dependencies(system, columns, near, n_samples, deadline)
        if not found.is_exact and found.looks_like_rounding(system)
    ]
    if not dependencies:
        return None
    leftovers = [(system[:, d.column] - d.fitted(system)) / d.distance for d in dependencies]
    free = np.linalg.qr(np.transpose(leftovers))[0]
    relaxed = fit_all(triangular(system - free @ (free.T @ system), deadline), noise, deadline)
    columns_of_each = [[found.column, *found.parts] for found in dependencies]
    return None if relaxed.dual is None else Relaxed(relaxed, columns_of_each)
