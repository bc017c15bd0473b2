"""How far rounding could explain a test that has failed.

Nothing here can confirm a claim. It only tells a failure that shows a fault from one that does not.
"""

from dataclasses import replace

from .algebra import ERROR_FACTOR, THRESHOLD_SPREAD, best_fit
from .claim import Refuted, Unresolved
from .root import dual_basis
from .system import BACKWARD_ERROR, SINGULAR_MARGIN, Indices, System


def doubt_on_fit(system: System, columns: Indices) -> float:
    """In the residual norm of these columns, which may be too close to dependent to have a rank."""
    fits = [
        best_fit(replace(system, noise=system.noise * factor, is_independent=False), columns)
        for factor in (1 / THRESHOLD_SPREAD, 1, THRESHOLD_SPREAD)
    ]
    norms = [found.norm for found in fits]
    error = max(found.error + found.basis_error for found in fits)
    return max(norms) - min(norms) + ERROR_FACTOR * error


def doubt_on_subsets(system: System, columns: Indices) -> float:
    """In a bound on the residual norms of all the subsets of these columns."""
    basis = dual_basis(system, columns)
    in_columns = BACKWARD_ERROR + basis.neglected * basis.noise
    error = in_columns * (1 + basis.size * basis.fit_length)
    if basis.rank < len(columns):
        error += SINGULAR_MARGIN
    return ERROR_FACTOR * error


def failure(
    reason: str, excess: float, system: System, columns: Indices, accusation: str = ""
) -> Exception:
    """What to raise if a test on the residual norm of these columns fails by `excess`."""
    if excess <= doubt_on_fit(system, columns):
        return Unresolved(reason)
    return Refuted(reason + accusation)
