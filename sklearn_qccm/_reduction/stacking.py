"""Writes several targets, and a sum of coefficients, as one plain least-squares system.

Column j of X becomes one column for each target, in rows of that target's own. A sum becomes a
heavy row, which costs a feasible fit nothing, and lets the bounds feel the sum.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats, Ints, Mask
from .._common.budget import Budget
from .._common.capacity import check_size
from .._core.restrictions import Constraints
from .._core.rounding import STORAGE_ERROR
from .._inputs.coef_constraints import CoefConstraints
from .._inputs.options import ModelOptions
from .._inputs.structure import Structure
from .dependencies import Dependency
from .factor import Factor
from .factorisations import lengths, triangular, upper_triangle
from .restrict import scaled_constraints
from .scaling import ScaledSystem

# The heavy row's entries, in lengths of a typical column. A bound may then be low by about 1% of
# the loss, and usually by far less. With a heavier row the columns look alike, which slows it.
SUM_ROW_WEIGHT = 10
# No column may be drowned by the row: a difference of UNRESOLVED must stay above RANK_THRESHOLD.
SHORTEST_COLUMN_SHARE = 1e-2


class SumRow(NamedTuple):
    total: float
    weight: float


@dataclass(frozen=True)
class Stacked:
    """One least-squares system. With one target and no sum, it is the table's own."""

    scaled: ScaledSystem
    structure: Structure  # over its columns
    n_targets: int = 1
    sum_row: SumRow | None = None

    def constraints(self, given: CoefConstraints, columns: Ints) -> Constraints | None:
        """The constraints on these columns' coefficients, on this system's scale."""
        if not given.is_constrained.any():
            return None
        scale, target_scale = self.scaled.scale, self.scaled.target_scale
        return scaled_constraints(given, scale, target_scale, self.n_targets).of_columns(columns)


def stack_regression(
    factor: Factor,
    given: ScaledSystem,
    moves: list[Dependency],
    varies: Mask,
    options: ModelOptions,
    budget: Budget,
) -> Stacked:
    """`factor` has all the targets. `given` is from before the moves, and `varies` from after."""
    n_targets, row = options.n_targets, None
    columns = factor.R[:, :-n_targets] * given.varies / given.scale
    for move in moves:
        columns[:, move.column] = move.fitted(columns)
    columns *= given.scale * varies
    targets, stored_length = split_targets(factor, n_targets)
    if (constraints := options.constraints).total is not None:
        is_candidate = options.structure.is_candidate
        constraints.check_scales(lengths(columns), lengths(targets).max(), is_candidate)
        row = sum_row(columns, targets, constraints.total)
    R = stack(columns, targets, row, budget)
    zeros = np.zeros(R.shape[1])
    scaled = ScaledSystem(replace(factor, R=R, origin=zeros, remainder=zeros), given.alpha)
    scaled.target_uncentred = max(scaled.target_uncentred, stored_length / scaled.target_scale)
    return Stacked(scaled, options.structure.for_each_target(n_targets), n_targets, row)


def split_targets(factor: Factor, n_targets: int) -> tuple[Floats, float]:
    """The targets' columns, with constant ones zero; and their length before centring."""
    targets, means = factor.R[:, -n_targets:], factor.origin[-n_targets:]
    centred = lengths(targets)
    stored = np.hypot(centred, math.sqrt(factor.total_weight) * means)
    varies = centred > STORAGE_ERROR * stored
    return targets * varies, math.hypot(*stored[varies])


def with_one_target(factor: Factor, n_targets: int, budget: Budget) -> Factor:
    """The targets' first principal component stands in for them, where one is needed."""
    if n_targets == 1:
        return factor
    targets = split_targets(factor, n_targets)[0]
    direction = np.linalg.svd(targets, full_matrices=False)[2][0]
    R = triangular(np.c_[factor.R[:, :-n_targets], targets @ direction], budget)
    origin, remainder = (np.r_[v[:-n_targets], 0] for v in (factor.origin, factor.remainder))
    return replace(factor, R=R, origin=origin, remainder=remainder)


def stack(columns: Floats, targets: Floats, row: SumRow | None, budget: Budget) -> Floats:
    """[A y], in the caller's units. Column j * n_targets + k is column j for target k.

    It is upper triangular, unless it is wide.
    """
    n_targets, identity = targets.shape[1], np.eye(targets.shape[1])
    if row is not None:
        total, weight = row
        columns = np.vstack([columns, np.full(columns.shape[1], weight)])
        targets = np.vstack([targets, np.full(n_targets, weight * total)])
    check_size(len(columns) * n_targets, columns.shape[1] * n_targets)
    if len(columns) >= (p := columns.shape[1]):
        small = upper_triangle(np.asfortranarray(np.c_[columns, targets]), budget)
        columns, targets, rest = small[:p, :p], small[:p, p:], small[p:, p:]
        last_row = np.r_[np.zeros(p * n_targets), math.hypot(*rest.flat)]
        return np.vstack([np.c_[np.kron(columns, identity), targets.ravel()], last_row])
    return np.c_[np.kron(columns, identity), targets.ravel()]


def sum_row(columns: Floats, targets: Floats, total: float) -> SumRow:
    column_lengths, target_lengths = lengths(columns), lengths(targets)
    varying, typical = column_lengths[column_lengths > 0], []
    if len(varying):
        typical += [float(np.median(varying)), float(varying.min()) / SHORTEST_COLUMN_SHARE]
    # Margins are shares of the target, which must not outgrow both y and what the sum brings in.
    if total and (largest := max(target_lengths.max() / abs(total), column_lengths.min())):
        typical.append(float(largest))
    return SumRow(total, SUM_ROW_WEIGHT * min(typical, default=1.0))
