"""Packs a scaled system and its full fit into a Problem."""

import math
from typing import Any

import numpy as np

from .._core.pool import Candidate
from .._core.problem import Floats, Ints, Problem
from .._core.rounding import BACKWARD_ERROR, RANK_THRESHOLD, SINGULAR_MARGIN
from .free_directions import Relaxed
from .full_fit import FullFit

ORTHOGONAL_WITHIN = 1e-9


def assemble(
    system: Floats,
    noise: Floats,
    fit: FullFit,
    column_labels: Ints,
    unit_label_of: Ints,
    forced_labels: tuple[int, ...] = (),
    relaxed: Relaxed | None = None,
    **fields: Any,
) -> Problem:
    """The columns of `system` are sorted by unit. Dual vectors come from `relaxed`, if given."""
    is_first = np.ones(len(unit_label_of) + 1, dtype=bool)
    is_first[1:-1] = unit_label_of[1:] != unit_label_of[:-1]
    starts = np.flatnonzero(is_first).astype(np.intc)
    unit_labels = unit_label_of[starts[:-1]]
    unit_of = np.searchsorted(unit_labels, unit_label_of).astype(np.intc)
    forced = tuple(np.searchsorted(unit_labels, forced_labels).tolist())

    fields.setdefault("full", full_candidate(fit, unit_of, forced))
    fields.setdefault("full_coefficients", fit.coefficients)
    fields |= bound_fields(system, fit, relaxed, unit_of, column_labels)
    return Problem(
        matrix=np.ascontiguousarray(system.T),
        noise=noise,
        dual_noise=float(noise.max(initial=RANK_THRESHOLD)),
        starts=starts,
        unit_of=unit_of,
        widest=int((starts[1:] - starts[:-1]).max(initial=1)),
        forced=forced,
        unit_labels=unit_labels.astype(np.intc),
        column_labels=column_labels.astype(np.intc),
        rank=len(fit.basis),
        **fields,
    )


def full_candidate(fit: FullFit, unit_of: Ints, forced: tuple[int, ...]) -> Candidate:
    units = tuple(sorted({*forced, *unit_of[fit.basis].tolist()}))
    norm = math.sqrt(fit.floor)
    low = 0.0 if fit.has_failed else norm - 2 * (fit.error + fit.basis_error)
    return Candidate(units, norm, low, norm + fit.error, len(fit.basis))


def bound_fields(
    system: Floats, fit: FullFit, relaxed: Relaxed | None, unit_of: Ints, column_labels: Ints
) -> dict[str, Any]:
    """The fields of a Problem that only the bounds use."""
    fields: dict[str, Any] = {
        "dual": None,
        "shares": None,
        "by_share": None,
        "near_dependencies": (),
    }
    fields |= _dual_fields(
        system, relaxed.fit if relaxed else fit, unit_of, unit_of.max(initial=-1) + 1
    )
    if relaxed is not None:  # A subset that holds a whole near-dependency still feels its rounding.
        fields["near_error"] = _dual_error(fit)
        fields["dual_error"] += fields["near_error"]
        fields["near_dependencies"] = tuple(
            tuple(column_labels[columns].tolist()) for columns in relaxed.dependencies
        )
    return fields


def _dual_fields(system: Floats, fit: FullFit, unit_of: Ints, n_units: int) -> dict[str, Any]:
    rank = len(fit.basis)
    fields: dict[str, Any] = {"floor": 0.0 if fit.has_failed else fit.floor, "dual_rank": rank}
    if fit.dual is None:
        return fields
    error = _dual_error(fit)
    if rank < len(unit_of):
        error += SINGULAR_MARGIN
        fields["null_error"] = _error_of_fit(fit, fit.dual[1:, rank:])
        fields["null_leak"] = max(fit.neglected, BACKWARD_ERROR / RANK_THRESHOLD)
    elif _is_orthogonal(system[:, :-1]):
        fields |= _additive_shares(fit.dual, unit_of, n_units)
    return fields | {"dual": np.ascontiguousarray(fit.dual), "dual_error": error}


def _dual_error(fit: FullFit) -> float:
    """The error of a fit whose coefficients are as long as any subset's can be."""
    assert fit.dual is not None
    return _error_of_fit(fit, fit.dual[1:, : len(fit.basis)])


def _error_of_fit(fit: FullFit, duals: Floats) -> float:
    """With the longest coefficients that these parts of the dual vectors can give."""
    assert fit.dual is not None
    length = math.sqrt(np.einsum("ij,ij->", duals, duals) * (fit.dual[0] @ fit.dual[0]))
    return 2 * (BACKWARD_ERROR + fit.neglected * RANK_THRESHOLD) * (1 + length)


def _is_orthogonal(R: Floats) -> bool:
    if R.shape[1] < 2 or abs(R[:, 0] @ R[:, -1]) > ORTHOGONAL_WITHIN:
        return False
    return bool(np.abs(np.triu(R, 1)).max() <= ORTHOGONAL_WITHIN)


def _additive_shares(dual: Floats, unit_of: Ints, n_units: int) -> dict[str, Any]:
    """By Gershgorin's theorem P <= diag(row sums of |P|), so c^2 / row sum bounds each loss."""
    c, P = dual[1:] @ dual[0], dual[1:] @ dual[1:].T
    shares = np.bincount(unit_of, c**2 / np.abs(P).sum(axis=1), n_units)
    return {"shares": shares, "by_share": np.argsort(-shares).astype(np.intc)}
