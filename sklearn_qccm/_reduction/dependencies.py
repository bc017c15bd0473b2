"""Makes exact the dependencies that hold only to the columns' precision.

One column of each is replaced by its least-squares fit on the others, its *parts*. The parts are
kept few: a total must depend on its own terms alone, and a copy of the total on the total.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._common.arrays import Floats, Ints
from .._core.rounding import BACKWARD_ERROR
from .deadline import Deadline
from .factorisations import inverse_triangle, leading_rank, pivoted_triangle, upper_triangle
from .precision import Allowance

MOST_SHORTCUTS = 500  # earlier dependencies that are tried as a way to fewer parts


@dataclass(frozen=True)
class Dependency:
    column: int
    parts: list[int]
    coefficients: Floats
    distance: float  # of the column from the span of its parts: how far it is moved

    @property
    def is_exact(self) -> bool:
        return self.distance <= self._rounding

    @property
    def effect(self) -> float:
        """How far the move can turn the span of any columns that stand in for each other."""
        return (self.distance + self._rounding) / float(np.abs(self.coefficients).min(initial=1))

    @property
    def _rounding(self) -> float:
        return BACKWARD_ERROR * (1 + math.sqrt(self.coefficients @ self.coefficients))


def make_exact(
    system: Floats, columns: Ints, allowance: Allowance, deadline: Deadline
) -> tuple[Floats, list[Dependency]]:
    """[A y] after the moves, and the moves in the order in which they were made."""
    system, moves = system.copy(), []
    known: list[Dependency] = []
    for found in _on_a_basis(system, columns, allowance.inferred, deadline):
        if not found.is_exact:
            deadline.check()
            allowed = allowance.inferred[found.column]
            found = _with_fewest_parts(system, found, known[:MOST_SHORTCUTS], allowed)
            if found.distance > allowance.stated[found.column] and not _stands_out(system, found):
                continue
            system[:, found.column] = system[:, found.parts] @ found.coefficients
            moves.append(found)
        known.append(found)
    return system, moves


def _on_a_basis(
    system: Floats, columns: Ints, allowed: Floats, deadline: Deadline
) -> list[Dependency]:
    """Each column that the more precise ones span within its allowance. Fewest parts first."""
    R, order = pivoted_triangle(system[:, [*columns, -1]], allowed[columns], deadline)
    columns, rank = columns[order], leading_rank(R[:, :-1], 1)
    if rank == len(system):  # With no row to spare, every dependency is exact.
        return []
    inverse = inverse_triangle(R[:rank, :rank], deadline)
    # How much further from the span each dependent column would be without each of the basis.
    needs = np.abs(inverse @ R[:rank, rank:-1]) / np.linalg.norm(inverse, axis=1)[:, None]
    found = []
    for column, need in zip(columns[rank:].tolist(), needs.T, strict=True):
        deadline.check()
        ranked = columns[np.argsort(-need)].tolist()
        clear = ranked[: np.count_nonzero(need > 1)]
        fit = _fit_on_first(system, column, clear, allowed[column])
        found.append(fit or _fit_on_first(system, column, ranked, allowed[column]))
    return sorted(filter(None, found), key=lambda fit: (len(fit.parts), fit.column))


def _fit_on_first(
    system: Floats, column: int, candidates: list[int], allowed: float
) -> Dependency | None:
    """On as few of the first candidates as bring the column within `allowed`."""
    R = upper_triangle(np.asfortranarray(system[:, [*candidates, column]]))
    distances = np.sqrt(np.cumsum(np.append(R[:, -1], 0)[::-1] ** 2))[::-1][: len(candidates) + 1]
    if distances[-1] > allowed:
        return None
    count = int(np.argmax(distances <= allowed))
    coefficients = lapack.dtrtrs(R[:count, :count], R[:count, -1])[0] if count else np.zeros(0)
    return Dependency(column, candidates[:count], coefficients, float(distances[count]))


def _with_fewest_parts(
    system: Floats, found: Dependency, known: list[Dependency], allowed: float
) -> Dependency:
    """Let a subtotal stand in for its terms.

    Two rounded copies of a total, each fitted on the terms, would not be multiples of each other.
    """
    for other in reversed(known):  # those with most parts first
        members, parts = {other.column, *other.parts}, set(found.parts)
        if len(members - parts) == 1 and len(members) > 2:
            candidates = [*(members - parts), *(j for j in found.parts if j not in members)]
            found = _fit_on_first(system, found.column, candidates, allowed) or found
    return found


def _stands_out(system: Floats, found: Dependency) -> bool:
    """Whether the column needs some one part far more than it misses the span of them all.

    A rounded total does. In raw powers or a spectrum, any column can stand in for its neighbour,
    and what is left over is not rounding but the next, smaller term.
    """
    if not found.parts:
        return True
    inverse = inverse_triangle(upper_triangle(np.asfortranarray(system[:, found.parts])))
    needs = np.abs(found.coefficients) / np.linalg.norm(inverse, axis=1)
    return bool(needs.max() ** 2 >= found.distance)
