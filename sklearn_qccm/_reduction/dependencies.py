"""Finds the columns that a few others nearly span."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.special import stdtrit

from .._common.arrays import Floats, Ints, Mask
from .._common.budget import Budget
from .._core.rounding import BACKWARD_ERROR, LARGE_COEFFICIENT, WIDEST_MOVE_SLIVER, WIDEST_SLIVER
from .factorisations import inverse_triangle, leading_rank, pivoted_triangle, upper_triangle

SIGNIFICANCE = 1e-6  # how often a rounding error may pass for a predictor of the target
# Large weights or repeated rows make anything significant, but do not raise the share explained.
LEAST_TELLING_SHARE = 1 / 3
# A rounded total does say a little about its unrounded terms, but with a coefficient below this.
LEAST_TELLING_COEFFICIENT = 100
MOST_SUBTOTALS = 500  # earlier dependencies that are tried as a way to fewer parts


@dataclass(frozen=True)
class Dependency:
    """The least-squares fit of a column on some others, its *parts*."""

    column: int
    parts: list[int]
    coefficients: Floats
    distance: float  # of the column from the span of its parts
    predicts_target: bool = False  # what the parts leave of it does so, better than by chance
    is_average: bool = False  # the coefficients add up to 1, in the caller's units

    @property
    def is_exact(self) -> bool:
        return self.distance <= self._rounding

    @property
    def effect(self) -> float:
        """How far making it exact can turn the span of columns that stand in for each other."""
        if not self.parts:
            return 0.0
        return (self.distance + self._rounding) / float(np.abs(self.coefficients).min(initial=1))

    @property
    def _rounding(self) -> float:
        return BACKWARD_ERROR * (1 + math.sqrt(self.coefficients @ self.coefficients))

    def is_within(self, errors: Floats) -> bool:
        """Whether errors of these lengths, in the column and its parts, explain the distance."""
        in_parts = self.coefficients * errors[self.parts]
        return self.distance <= math.hypot(errors[self.column], *in_parts)

    def is_magnified_by(self, coefficient: float) -> bool:
        """Whether a term of this size on the column makes its move show in the fit."""
        return coefficient > LARGE_COEFFICIENT and coefficient * self.distance > WIDEST_SLIVER

    def fitted(self, system: Floats) -> Floats:
        return system[:, self.parts] @ self.coefficients

    def as_average(self, system: Floats, scale: Floats) -> "Dependency":
        """The nearest fit whose coefficients add up to 1. `scale` is the columns' own length."""
        inverse = inverse_triangle(upper_triangle(np.asfortranarray(system[:, self.parts])))
        weights = scale[self.column] / scale[self.parts]
        normal = weights @ inverse
        shift = (1 - weights @ self.coefficients) / (normal @ normal) * normal
        coefficients, distance = (
            self.coefficients + inverse @ shift,
            math.hypot(self.distance, *shift),
        )
        return replace(self, coefficients=coefficients, distance=distance, is_average=True)

    def looks_like_rounding(self, system: Floats) -> bool:
        return not self.predicts_target and self._stands_out(system)

    def _stands_out(self, system: Floats) -> bool:
        """Whether the column needs some one part far more than it misses the span of them all.

        A rounded total does. In raw powers or a spectrum any column can stand in for its
        neighbour, and what is left over is not rounding but the next, smaller term. With terms
        that fall by a factor q, the need is q^(k - 1) at a distance of q^k, hence the cube.
        """
        if not self.parts:
            return True
        inverse = inverse_triangle(upper_triangle(np.asfortranarray(system[:, self.parts])))
        needs = np.abs(self.coefficients) / np.linalg.norm(inverse, axis=1)
        return bool(needs.max() ** 3 >= self.distance)


def find_dependencies(
    system: Floats, columns: Ints, allowed: Floats, n_samples: float, budget: Budget
) -> list[Dependency]:
    """Each column that more precise ones span to within `allowed`, with the fewest parts first."""
    R, order = pivoted_triangle(system[:, [*columns, -1]], allowed[columns], budget)
    columns, rank = columns[order], leading_rank(R[:, :-1], 1)
    if rank == len(system):  # With no row to spare, every dependency is exact.
        return []
    inverse = inverse_triangle(R[:rank, :rank], budget)
    # How far each dependent column would be from the span, without each column of the basis.
    needs = np.abs(inverse @ R[:rank, rank:-1]) / np.linalg.norm(inverse, axis=1)[:, None]
    leftovers = R[rank:, rank:-1] * allowed[columns[rank:]]
    predicts = _predicts_target(leftovers, R[rank:, -1], n_samples - rank - 2)
    found = []
    for place, column in enumerate(columns[rank:].tolist()):
        budget.check()
        ranked = columns[np.argsort(-needs[:, place])].tolist()
        needed = ranked[: np.count_nonzero(needs[:, place] > 1)]
        fit = fit_on_first(system, column, needed, allowed[column])
        if fit := fit or fit_on_first(system, column, ranked, allowed[column]):
            found.append(replace(fit, predicts_target=bool(predicts[place])))
    return sorted(found, key=lambda fit: (len(fit.parts), fit.column))


def _predicts_target(leftovers: Floats, residual: Floats, degrees_of_freedom: float) -> Mask:
    """A t test of each leftover, on the residual that the basis leaves of the target."""
    distances = np.linalg.norm(leftovers, axis=0)
    if degrees_of_freedom < 1:
        return np.zeros(len(distances), dtype=bool)
    with np.errstate(invalid="ignore"):
        explained = np.abs(residual @ leftovers) / distances
    variance = (residual @ residual - explained**2) / degrees_of_freedom
    is_significant = explained**2 > stdtrit(degrees_of_freedom, SIGNIFICANCE / 2) ** 2 * variance
    least = np.maximum(LEAST_TELLING_COEFFICIENT * distances, WIDEST_MOVE_SLIVER)
    is_large = explained**2 > LEAST_TELLING_SHARE * (residual @ residual)
    return is_significant & is_large & (explained > least)


def through_subtotals(
    system: Floats, found: Dependency, known: list[Dependency], allowed: float
) -> Dependency:
    """The same dependency, with each known subtotal in place of its terms.

    Fitted on the terms, the column would miss the subtotal by a trace of each. Two rounded copies
    of a total would then not stay multiples.
    """
    for other in reversed(known[:MOST_SUBTOTALS]):  # those with most parts first
        members = {other.column, *other.parts}
        if len(members) > 2 and len(subtotal := members.difference(found.parts)) == 1:
            candidates = [*subtotal, *(j for j in found.parts if j not in members)]
            if shorter := fit_on_first(system, found.column, candidates, allowed):
                shorter = replace(shorter, predicts_target=found.predicts_target)
                return through_subtotals(system, shorter, known, allowed)
    return found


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
