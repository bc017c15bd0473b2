"""Finds the columns that a few others nearly span."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .._common.arrays import Floats, Ints
from .._core.rounding import BACKWARD_ERROR, WIDEST_MOVE_SLIVER
from .deadline import Deadline
from .factorisations import inverse_triangle, leading_rank, pivoted_triangle, upper_triangle

SIGNIFICANT_T = 5.0  # a t statistic that rounding errors hardly ever reach


@dataclass(frozen=True)
class Dependency:
    """The least-squares fit of a column on some others, its *parts*."""

    column: int
    parts: list[int]
    coefficients: Floats
    distance: float  # of the column from the span of its parts
    predicts_target: bool = False  # what the parts leave of it does so, better than by chance

    @property
    def is_exact(self) -> bool:
        return self.distance <= self._rounding

    @property
    def effect(self) -> float:
        """How far making it exact can turn the span of columns that stand in for each other."""
        return (self.distance + self._rounding) / float(np.abs(self.coefficients).min(initial=1))

    @property
    def _rounding(self) -> float:
        return BACKWARD_ERROR * (1 + math.sqrt(self.coefficients @ self.coefficients))

    def is_within(self, errors: Floats) -> bool:
        """Whether errors of these lengths, in the column and its parts, explain the distance."""
        in_parts = self.coefficients * errors[self.parts]
        return self.distance <= math.hypot(errors[self.column], *in_parts)

    def fitted(self, system: Floats) -> Floats:
        return system[:, self.parts] @ self.coefficients

    def stands_out(self, system: Floats) -> bool:
        """Whether the column needs some one part far more than it misses the span of them all.

        A rounded total does. In raw powers or a spectrum any column can stand in for its
        neighbour, and what is left over is not rounding but the next, smaller term.
        """
        if not self.parts:
            return True
        inverse = inverse_triangle(upper_triangle(np.asfortranarray(system[:, self.parts])))
        needs = np.abs(self.coefficients) / np.linalg.norm(inverse, axis=1)
        return bool(needs.max() ** 2 >= self.distance)


def find_dependencies(
    system: Floats, columns: Ints, allowed: Floats, n_samples: float, deadline: Deadline
) -> list[Dependency]:
    """Each column that more precise ones span to within `allowed`, with the fewest parts first."""
    R, order = pivoted_triangle(system[:, [*columns, -1]], allowed[columns], deadline)
    columns, rank = columns[order], leading_rank(R[:, :-1], 1)
    if rank == len(system):  # With no row to spare, every dependency is exact.
        return []
    inverse = inverse_triangle(R[:rank, :rank], deadline)
    # How far each dependent column would be from the span, without each column of the basis.
    needs = np.abs(inverse @ R[:rank, rank:-1]) / np.linalg.norm(inverse, axis=1)[:, None]
    predicts = _predicts_target(R[rank:, rank:-1], R[rank:, -1], n_samples - rank - 2)
    found = []
    for place, column in enumerate(columns[rank:].tolist()):
        deadline.check()
        ranked = columns[np.argsort(-needs[:, place])].tolist()
        needed = ranked[: np.count_nonzero(needs[:, place] > 1)]
        fit = fit_on_first(system, column, needed, allowed[column])
        if fit := fit or fit_on_first(system, column, ranked, allowed[column]):
            found.append(replace(fit, predicts_target=bool(predicts[place])))
    return sorted(found, key=lambda fit: (len(fit.parts), fit.column))


def _predicts_target(leftovers: Floats, residual: Floats, degrees_of_freedom: float) -> Floats:
    with np.errstate(invalid="ignore"):
        gains = (residual @ leftovers) ** 2 / np.einsum("ij,ij->j", leftovers, leftovers)
    is_significant = gains * degrees_of_freedom > SIGNIFICANT_T**2 * (residual @ residual - gains)
    return is_significant & (gains > WIDEST_MOVE_SLIVER**2)


def fit_on_first(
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
