"""The losses that a diagonal and a shift prove, computed without trusting a solver."""

from dataclasses import dataclass

import numpy as np

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm.relaxations._problem import SLIVER, Problem

# How far inside D <= Q to step. A shifted bound falls steeply next to the boundary.
_CLEARANCES = np.logspace(-10, -1, 19)


@dataclass(frozen=True, eq=False)
class Witness:
    """A pair (d, t) with ``Q - diag(d)`` positive definite.

    ``losses[K]`` is a lower bound on the loss of dropping any K variables.
    """

    diagonal: Floats
    shift: Floats
    losses: Floats

    def max_dropped(self, gamma: float) -> int:
        """The most drops that this witness does not rule out."""
        return int(np.flatnonzero(self.losses <= gamma)[-1])


def repair(problem: Problem, d: Floats, u: Floats, n_dropped: int) -> Witness:
    """The feasible multiple of (d, t) that proves most about `n_dropped` drops; ``t = d c + u``.

    Written in u, the bound ``e - (b-t)' inv(Q-D) (b-t) - (the largest t^2/d)`` has no large
    terms that cancel. With Z the variables of smallest ``t^2/d``, it is

        sum over Z of (d c^2 + 2 c u) - sum outside Z of u^2/d - u' inv(Q-D) u.

    The paper's bound is the case u = 0.
    """
    c, is_used = problem.c, d > 0
    if not is_used.any():
        return Witness(np.zeros(problem.n), np.zeros(problem.n), np.zeros(problem.n + 1))
    d, u = np.where(is_used, d, 0), np.where(is_used, u, 0)
    divisor = np.where(is_used, d, 1)
    t = d * c + u
    order = np.argsort(t**2 / divisor)
    if_dropped = d * c**2 + 2 * c * u - SLIVER * (d * c**2 + 2 * np.abs(c * u))
    if_kept = (1 + SLIVER) * u**2 / divisor
    separable = _running_sums(if_dropped[order]) - _running_sums(if_kept[order[::-1]])[::-1]

    # In this basis Q is the identity and D is diagonal. Shrinking Q to `room` covers rounding.
    whiten = problem.inverse_factor
    d_eigenvalues, basis = np.linalg.eigh(whiten.T * d @ whiten)
    u_squared = (u @ whiten @ basis) ** 2
    room = 1 - problem.margin

    def scaled(factor: float) -> Witness:
        coupling = factor**2 * np.sum(u_squared / (room - factor * d_eigenvalues))
        return Witness(factor * d, factor * t, np.maximum(factor * separable - coupling, 0))

    factors = room * (1 - _CLEARANCES) / d_eigenvalues[-1]
    if factors[0] > 1:
        factors = np.append(factors, 1)
    return max(map(scaled, factors), key=lambda witness: witness.losses[n_dropped])


def _running_sums(terms: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(terms)])
