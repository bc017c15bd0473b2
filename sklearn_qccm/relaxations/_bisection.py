"""Bisection on K, the number of drops (section 4.1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

from sklearn_qccm.relaxations._problem import Problem
from sklearn_qccm.relaxations._semidefinite import best_witness
from sklearn_qccm.relaxations._witness import Witness


@dataclass(frozen=True, eq=False)
class Probe:
    """One semidefinite program, and the most drops that its witness allows."""

    n_dropped: int
    solver_value: float
    witness: Witness
    max_dropped: int


def bisect(problem: Problem, low: int, high: int, *, shifted: bool, solver: str) -> Iterator[Probe]:
    """Probe until the relaxation's most drops, clipped to [low, high], is known.

    Only a repaired witness lowers `high`. The solver's value moves only `low`, where an error
    stops the search early and leaves the bound true.
    """
    # A witness is usually near the best for other K too, so every second probe tries `high`.
    at_middle = cycle([True, False])
    while low < high:
        n_dropped = (low + high + 1) // 2 if next(at_middle) else high
        value, witness = best_witness(problem, n_dropped, shifted=shifted, solver=solver)
        probe = Probe(n_dropped, value, witness, witness.max_dropped(problem.gamma))
        yield probe
        high = min(high, probe.max_dropped)
        if probe.max_dropped >= n_dropped:
            low = n_dropped
        elif value > problem.gamma:
            # The program's value per drop never falls as K grows.
            low = max(low, int(n_dropped * problem.gamma / value))
