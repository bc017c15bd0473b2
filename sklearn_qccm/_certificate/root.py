"""The factorisations of all the columns, which the compiled walk carries down every tree."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .algebra import THRESHOLD_SPREAD, Span
from .claim import Refuted
from .system import BACKWARD_ERROR, EPSILON, SINGULAR_MARGIN, Floats, Indices, System

NearDependencies = tuple[tuple[int, tuple[int, ...]], ...]  # each a column and its parts

# Past these numbers of columns, every leaf gets a fresh factorisation.
MOST_GRAM_COLUMNS = 4096
MOST_DUAL_COLUMNS = 2048
# On data this wide drops are nearly always free, so dual vectors would only cost time.
WIDE_COLUMNS, WIDE_RATIO = 256, 4
INDEPENDENT = 0.1  # the noise, as a share of the least singular value


class DualBasis(NamedTuple):
    columns: Indices
    vectors: Floats  # each column's dual vector, and then the target's part in the span
    rank: int
    floor: float  # the loss with all the columns
    size: float  # the Frobenius norm of the dual vectors' parts in the span
    fit_length: float
    noise: float
    neglected: float  # how far the dependent columns really are from the span, in units of noise
    resolution: float  # the least change in a column that the data can show


class SharedGram(NamedTuple):
    columns: Indices  # the first copy of each
    rows: Floats  # those columns' products with each of them, and then with each target
    slack: float


def dual_basis(system: System, columns: Indices) -> DualBasis:
    """Pivoting grades the triangle, which keeps each dual vector accurate to its own length."""
    span = Span(replace(system, is_independent=False), columns)
    z, rank = span.rotate(system.y[:, None])[:, 0], span.rank
    vectors = np.zeros((span.count + 1, span.count))
    vectors[span.order], vectors[-1, :rank] = span.duals(), z[:rank]
    size, fit_length, neglected = (
        float(np.linalg.norm(part)) for part in (vectors[:-1, :rank], z[:rank], span.neglected())
    )
    floor = float(z[rank:] @ z[rank:])
    noise = system.least_noise
    resolution = max(THRESHOLD_SPREAD * noise, system.gram_rounding**0.5)
    return DualBasis(columns, vectors, rank, floor, size, fit_length, noise, neglected, resolution)


def without_leftovers(system: System, near_dependencies: NearDependencies) -> System:
    """Project out what each column's parts leave of it. No projection can raise a loss."""
    if not near_dependencies:
        return system
    if system.ridge is not None:
        raise Refuted("A block witness has near-dependencies, but alpha is above 0.")
    A = system.A
    leftovers = [
        A[:, column] - A[:, parts] @ np.linalg.lstsq(A[:, parts], A[:, column], BACKWARD_ERROR)[0]
        for column, parts in near_dependencies
    ]
    free = np.linalg.qr(np.transpose(leftovers))[0]
    A, y = A - free @ (free.T @ A), system.y - free @ (free.T @ system.y)
    return replace(system, A=A, y=y, is_independent=False)


class Root:
    """Nothing here depends on a limit, so all the trees of a claim share it."""

    def __init__(
        self, system: System, unit_of: Indices, columns: Indices, is_carried: bool
    ) -> None:
        """Nothing is factorised unless it is to be carried."""
        self.columns = columns[np.argsort(unit_of[columns], kind="stable")]
        self.is_carried, count, rows = is_carried, len(columns), len(system.y)
        has_duals = count <= min(MOST_DUAL_COLUMNS, max(WIDE_COLUMNS, WIDE_RATIO * rows))
        is_needed = is_carried and count > 0 and (has_duals or count <= 2 * rows)
        basis = dual_basis(system, self.columns) if is_needed else None
        self.basis = basis if has_duals else None
        self.known_spare = 0.0  # no eigenvalue of the Gram matrix is below it
        if basis is not None and basis.rank == count:
            system = replace(system, is_independent=basis.size * basis.noise < INDEPENDENT)
        self.system, self.floor_error = system, SINGULAR_MARGIN
        if basis is not None and basis.rank == count:  # No subset's coefficients are longer.
            self.floor_error = min(BACKWARD_ERROR * basis.size * basis.fit_length, SINGULAR_MARGIN)
        self._known_parts: dict[int, list[int]] = {}  # by column: sets that span it, as bits

    def gram(self, limit: float, most_together: int) -> Floats | None:
        """Of the columns and the target, packed, with the limit taken off the last entry.

        Each entry errs by the rounding of its products, of the eliminations, and of the two
        columns. On k rows that is at most k times as much as a change to the diagonal.
        """
        if len(self.columns) > MOST_GRAM_COLUMNS:
            return None
        by_entry = EPSILON / 2 * (len(self.columns) + len(self.system.y) + 8) + 2 * BACKWARD_ERROR
        packed, diagonal = self._products.copy(), np.arange(1, len(self.columns) + 2).cumsum() - 1
        packed[diagonal] -= (most_together + 1) * by_entry * np.maximum(packed[diagonal], 1)
        packed[-1] -= limit * limit
        return packed

    def shared_gram(self, packed: Floats) -> SharedGram | None:
        """The entries of `gram` that differ, if each column has a copy for every target."""
        step, count = self.system.n_copies, len(self.columns)
        first = self.columns[self.columns % step == 0]
        copies = (first[:, None] + np.arange(step)).ravel()
        if step == 1 or not np.array_equal(copies, self.columns):
            return None
        places = np.arange(0, count, step)
        rows, columns = np.maximum.outer(places, places), np.minimum.outer(places, places)
        with_targets = packed[-1 - count : -1].reshape(-1, step).T
        products = np.vstack([packed[rows * (rows + 1) // 2 + columns], with_targets])
        return SharedGram(first, products, float(packed[-1]))

    @cached_property
    def _products(self) -> Floats:
        table = np.column_stack([self.system.A[:, self.columns], self.system.y])
        products = table.T @ table
        if self.system.ridge is not None:
            products[np.diag_indices(len(self.columns))] += self.system.ridge[self.columns]
        return products[np.tri(len(products), dtype=bool)]

    def is_spanned(self, column: int, is_other: bytes) -> bool:
        """Whether the columns whose byte is 1 span this one. The few that it takes are noted."""
        others, known = int.from_bytes(is_other, "little"), self._known_parts.setdefault(column, [])
        if any(parts & others == parts for parts in known):
            return True
        candidates = np.flatnonzero(np.frombuffer(is_other, np.uint8))
        coefficients = self._coefficients(column, candidates)
        if coefficients is None:
            return False
        few = candidates[np.abs(coefficients) > self.system.least_noise**0.5]
        parts = candidates if self._coefficients(column, few) is None else few
        known.append(sum(1 << 8 * part for part in parts.tolist()))
        return True

    def _coefficients(self, column: int, parts: Indices) -> Floats | None:
        """On the parts, if they leave less than a tenth of the noise."""
        if self.system.ridge is not None or not len(parts):
            return None
        span = Span(self.system, parts)
        rotated, coefficients = span.rotate(self.system.A[:, [column]]), np.zeros(len(parts))
        coefficients[span.order[: span.rank]] = span.solve(rotated)[:, 0] / span.noise[: span.rank]
        is_near = np.linalg.norm(rotated[span.rank :]) <= INDEPENDENT * self.system.least_noise
        return coefficients if is_near else None
