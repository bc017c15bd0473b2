"""Makes near-dependencies exact for the bounds alone, where the columns may not be moved.

What is left of such a dependency is one short direction. Give it to every subset free of charge,
that is, project it out of all columns and the target. No loss can rise by that, so bounds on the
result hold for the data. And the dependency is now exact, which the search handles far better.
"""

import numpy as np

from .._common.arrays import Floats
from .deadline import Deadline
from .dependencies import find_dependencies
from .factorisations import triangular
from .full_fit import FullFit, fit_all

# Columns this close to dependent keep a node from using Gram arithmetic.
NEARLY_DEPENDENT = 1e-5


def fit_with_free_directions(
    system: Floats, noise: Floats, fit: FullFit, n_samples: float, deadline: Deadline
) -> FullFit | None:
    """The full fit to take dual vectors from, or None if `fit` itself serves as well."""
    if fit.dual is None or fit.distances.min(initial=1) > NEARLY_DEPENDENT:
        return None
    columns, near = np.arange(len(noise), dtype=np.intc), np.full_like(noise, NEARLY_DEPENDENT)
    leftovers = [
        (system[:, found.column] - found.fitted(system)) / found.distance
        for found in find_dependencies(system, columns, near, n_samples, deadline)
        if not found.is_exact and found.looks_like_rounding(system)
    ]
    if not leftovers:
        return None
    free = np.linalg.qr(np.transpose(leftovers))[0]
    relaxed = fit_all(triangular(system - free @ (free.T @ system), deadline), noise, deadline)
    return None if relaxed.dual is None else relaxed
