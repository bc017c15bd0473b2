"""The block witness: a bound on one node and on each of its children, from a fresh QR."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .algebra import Span
from .system import BACKWARD_ERROR, SINGULAR_MARGIN, Floats, Indices, System

WIDEST = 12
SPANNED = 0.1  # of the noise: a row of R this close to the span of others adds nothing
SHORTEST_ROW = 1e-15  # squared, of a row of R whose direction is trusted
DEFLATION = 1e-9  # of I - U U', far above its rounding error
SOFTNESS = 2e-5  # added to W in a child's rise, which then bears an error at error^2 / SOFTNESS

NearDependencies = tuple[tuple[int, tuple[int, ...]], ...]  # each a column and its parts


class Block(NamedTuple):
    columns: Indices  # those of the triangle's rows, then the pivots, then any others
    n_pivots: int
    is_dependent: Indices  # by row of the triangle: 1 if the pivots apply to it
    triangle: Floats
    s: Floats
    shares: Floats  # by column


@dataclass(frozen=True)
class BlockWitness:
    price: float
    near_dependencies: NearDependencies
    blocks: list[Block]


class Bounds(NamedTuple):
    """A subset within the limit would lose at least `value`, plus any one decision's rise."""

    value: float
    rise_if_kept: Floats  # by unit
    rise_if_dropped: Floats


def without_leftovers(system: System, near_dependencies: NearDependencies) -> System:
    """Project out what each column's parts leave of it. No projection can raise a loss."""
    if not near_dependencies:
        return system
    A = system.A
    leftovers = [
        A[:, column] - A[:, parts] @ np.linalg.lstsq(A[:, parts], A[:, column], BACKWARD_ERROR)[0]
        for column, parts in near_dependencies
    ]
    free = np.linalg.qr(np.transpose(leftovers))[0]
    A, y = A - free @ (free.T @ A), system.y - free @ (free.T @ system.y)
    return replace(system, A=A, y=y, is_independent=False)


def block_bounds(
    system: System,
    alive: Indices,
    unit_of: Indices,
    witness: BlockWitness,
    budget: int,
    limit: float,
) -> Bounds | None:
    """For the subsets of `alive` with at most `budget` of the witness's units. None if invalid."""
    span = Span(system, alive)
    rank, z, duals = span.rank, span.rotate(system.y[:, None])[:, 0], span.duals()
    place = np.zeros(len(unit_of), dtype=np.intp)
    place[alive[span.order]] = np.arange(len(alive))
    rows = [_all_rows(block, duals[place[block.columns], rank:]) for block in witness.blocks]
    pairs = list(zip(witness.blocks, rows, strict=True))
    U = np.vstack([R.T @ duals[place[block.columns]] for block, R in pairs])
    leak, U = float(np.linalg.norm(U[:, rank:])), U[:, :rank]
    s = np.concatenate([block.s for block in witness.blocks])

    V = _inverse((1 - DEFLATION) * np.eye(len(U)) - U @ U.T)
    if V is None or not leak < 1:
        return None
    shift = s - U @ z[:rank]
    taken, floor = float(shift @ V @ shift), float(z[rank:] @ z[rank:])
    error = BACKWARD_ERROR * (1 + float(np.linalg.norm(duals[:, :rank]) * np.linalg.norm(z[:rank])))
    error += SINGULAR_MARGIN * (span.nullity > 0)
    error *= 1 + leak * system.least_noise / BACKWARD_ERROR

    inner, rises = _inner_problems(pairs, unit_of, witness.price, system.least_noise)
    rises += _outer_rises(pairs, unit_of, V, V @ shift, s, error)
    paid = witness.price * budget
    margin = error * (2 * limit + 2 * math.sqrt(taken) + error) + DEFLATION * (taken + paid)
    return Bounds(floor - taken + inner - paid - margin, *rises)


def _inverse(matrix: Floats) -> Floats | None:
    if not len(matrix):
        return matrix
    factor, failed = lapack.dpotrf(matrix)
    if failed or not np.isfinite(matrix).all():
        return None
    half = lapack.dtrtri(factor)[0]
    return half @ half.T


def _all_rows(block: Block, nulls: Floats) -> Floats:
    """R, with the rows for the pivots that cancel the null parts of the others."""
    rank, combinations, nulls = len(block.s), np.eye(len(block.columns)), nulls.copy()
    for pivot in range(rank, rank + block.n_pivots):
        later = np.r_[np.flatnonzero(block.is_dependent), pivot + 1 : rank + block.n_pivots]
        steps = nulls[later] @ nulls[pivot] / (nulls[pivot] @ nulls[pivot])
        nulls[later] -= np.outer(steps, nulls[pivot])
        combinations[later] -= np.outer(steps, combinations[pivot])
    return combinations[:rank].T @ block.triangle


def _inner_problems(
    pairs: list[tuple[Block, Floats]], unit_of: Indices, price: float, noise: float
) -> tuple[float, Floats]:
    """The sum of the blocks' least values; and its rise, by unit, if kept and if dropped."""
    totals, rises, inner = np.zeros(unit_of.max() + 1), np.zeros((2, unit_of.max() + 1)), 0.0
    for block, _ in pairs:
        np.add.at(totals, unit_of[block.columns], block.shares)
    for block, R in pairs:
        units, numbered = np.unique(unit_of[block.columns], return_inverse=True)
        holds = np.arange(2 ** len(units))[:, None] >> np.arange(len(units)) & 1
        prices = price * np.bincount(numbered, block.shares) / np.maximum(totals[units], 1)
        subsets = holds @ np.bincount(numbered, 2.0 ** np.arange(len(R))).astype(np.intp)
        values = _distances(R, block.s, SPANNED * noise)[subsets] + holds @ prices
        inner += values.min()
        for rise, side in zip(rises, (1, 0), strict=True):
            rise[units] += np.where(holds == side, values[:, None], np.inf).min(0) - values.min()
    return inner, rises


def _distances(R: Floats, s: Floats, spanned: float) -> Floats:
    """Squared, of s from the span of each subset of the rows. Bit j stands for row j."""
    left = np.vstack([R, s])[None]
    for _ in R:
        row, left = left[:, :1], left[:, 1:]
        square = (row * row).sum(axis=2, keepdims=True)
        steps = (left * row).sum(axis=2, keepdims=True) / np.where(
            square > spanned * spanned, square, np.inf
        )
        left = np.concatenate([left, left - steps * row])
    return (left * left).sum(axis=(1, 2))


def _outer_rises(
    pairs: list[tuple[Block, Floats]],
    unit_of: Indices,
    V: Floats,
    v: Floats,
    s: Floats,
    error: float,
) -> Floats:
    """Keeping a column gives its row of R back. Dropping one fixes its coefficient at zero."""
    rows, coefficients, units, first = [], [], [], 0
    for block, R in pairs:
        rank, wide = len(block.s), np.zeros((2, len(R), len(s)))
        wide[0, :, first : first + rank] = R
        if rank and (inverse := lapack.dtrtri(block.triangle, lower=1))[1] == 0:
            wide[1, :rank, first : first + rank] = (inverse[0] * (1 - block.is_dependent)).T
        rows.append(wide[0])
        coefficients.append(wide[1])
        units.append(unit_of[block.columns])
        first += rank
    owners, identity = np.concatenate(units), np.eye(len(s))
    rises = np.zeros((2, unit_of.max() + 1))
    sides = ((rows, V, v), (coefficients, V - identity, s - v))
    for rise, (parts, matrix, vector) in zip(rises, sides, strict=True):
        directions = np.vstack(parts)
        squares = (directions * directions).sum(axis=1)
        is_used = (squares > SHORTEST_ROW) & (squares < math.inf)
        directions = directions[is_used] / np.sqrt(squares[is_used, None])
        products = directions @ (matrix + SOFTNESS * identity) @ directions.T
        products *= (owners[is_used, None] == owners[is_used]) + 1e-7 * np.eye(len(products))
        values = directions @ vector
        np.add.at(rise, owners[is_used], values * np.linalg.solve(products, values))
    return np.maximum(rises - error * error / SOFTNESS, 0)
