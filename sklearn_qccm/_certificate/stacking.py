"""Adds the claim's constraints to a system, and stacks its targets into one."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.capacity import MOST_STACKED_COLUMNS
from .absorption import count_idle_columns
from .claim import Claim, Refuted
from .system import RANK_THRESHOLD, Constraints, Floats, System

SHORTEST_COLUMN_SHARE = 1e-2
WEIGHT_IN_FORMAT_3, HEAVIEST_ROW = 10, 20


def stacked(claim: Claim, system: System) -> System:
    """`system.y` has a column for each target, if there are several."""
    n_columns, n_targets = len(system.usable), claim.n_targets
    is_dense = n_targets > 1 or (claim.coef_sum is not None and system.ridge is not None)
    if is_dense and (n_columns - count_idle_columns(claim)) * n_targets > MOST_STACKED_COLUMNS:
        raise Refuted(f"Such a claim may have at most {MOST_STACKED_COLUMNS:,} coefficients.")
    given = system.given and stacked(claim, system.given)
    if claim.coef_sum is not None:
        system = _with_sum_row(claim, system, claim.coef_sum)
    system = _for_each_target(replace(system, given=given), n_targets)
    if not claim._has_constraints:
        return system
    low, high = np.array(claim.coef_bounds or np.outer([-np.inf, np.inf], np.ones(n_columns)))
    if not (low.shape == (n_columns,) and (low <= 0).all() and (high >= 0).all()):
        raise Refuted("coef_bounds must have an interval that holds 0 for each coefficient.")
    per_unit, has_sum = system.column_scale / system.scale, claim.coef_sum is not None
    low, high = np.repeat([low, high], n_targets, axis=1) * per_unit
    totals = np.full(n_targets * has_sum, claim.coef_sum or 0.0)
    return replace(system, constraints=Constraints(low, high, has_sum / per_unit, totals))


def _with_sum_row(claim: Claim, system: System, total: float) -> System:
    """A row that every point with the right sum fits exactly, so that no allowed loss changes."""
    columns = system.A * system.column_scale
    targets = system.y.reshape(len(columns), -1) * system.scale
    weight = _row_weight(claim, _lengths(columns), _lengths(targets).max(), total)
    columns = np.vstack([columns, np.full(columns.shape[1], weight)])
    targets = np.vstack([targets, np.full(targets.shape[1], weight * total)])
    column_scale = np.hypot(_lengths(columns), math.sqrt(claim.alpha))
    scale = math.hypot(*_lengths(targets)) or 1.0
    if claim.problem == "ellipsoid":
        scale = math.hypot(system.scale, abs(total) * column_scale.min())
    shrink = system.column_scale / column_scale
    noise = np.maximum(system.noise * shrink * system.usable, RANK_THRESHOLD)
    return replace(
        system,
        A=columns / column_scale,
        y=targets / scale,
        ridge=None if system.ridge is None else system.ridge * shrink**2,
        move_lengths=None if system.move_lengths is None else system.move_lengths * shrink,
        noise=system.noise if claim.problem == "ellipsoid" else noise,
        usable=np.ones(len(shrink), dtype=bool),
        scale=scale,
        column_scale=column_scale,
        target_noise=system.target_noise * system.scale / scale,
    )


def _row_weight(claim: Claim, columns: Floats, target: float, total: float) -> float:
    """From the lengths of the data. Margins are shares of the scaled columns and target, so a row
    that drowned them would let any subset pass for the best."""
    of_target = max(target / abs(total), columns.min()) if total else 0.0
    columns, lengths = columns[columns > 0], [of_target] if of_target else []
    lengths += [columns.min() / SHORTEST_COLUMN_SHARE] if len(columns) else []
    if claim._sum_weight is None:
        lengths += [np.median(columns)] if len(columns) else []
        return WEIGHT_IN_FORMAT_3 * float(min(lengths, default=1.0))
    if claim._sum_weight > HEAVIEST_ROW * min(lengths, default=1.0):
        raise Refuted(
            "sum_weight is too large for this data. The certificate was made from other data, or "
            "has been changed."
        )
    return claim._sum_weight


def _lengths(matrix: Floats) -> Floats:
    return np.hypot.reduce(np.abs(matrix), axis=0)


def _for_each_target(system: System, count: int) -> System:
    if count == 1:
        return replace(system, y=system.y.ravel())
    by_column: dict[str, Any] = {
        name: np.repeat(values, count)
        for name in ("noise", "usable", "column_scale", "ridge", "move_lengths")
        if (values := getattr(system, name)) is not None
    }
    small: Any = np.linalg.qr(np.c_[system.A, system.y], mode="r")
    n_columns = len(system.usable)
    A, rest = np.kron(small[:n_columns, :n_columns], np.eye(count)), small[n_columns:, n_columns:]
    y = np.r_[small[:n_columns, n_columns:].ravel(), np.linalg.norm(rest)]
    A = np.vstack([A, np.zeros(A.shape[1])])
    return replace(system, A=A, y=y, n_copies=count, **by_column)
