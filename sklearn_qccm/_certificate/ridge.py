"""What the ridge witness needs besides its passes: its diagonal, and scans of many columns."""

from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from .algebra import SHARE
from .claim import Refuted
from .leaves import Leaves, States
from .many_columns import ShiftedColumns
from .system import BACKWARD_ERROR, EPSILON, Floats, Indices

MOST_SPARE_COLUMNS = 20_000
MOST_SCANNED_KEPT = 256  # columns


def stored_columns(leaves: Leaves) -> tuple[Any, ...]:
    """Dense rows, or else the parts of a sparse matrix."""
    A: Any = leaves.system.A
    if not isinstance(A, ShiftedColumns):
        return (np.ascontiguousarray(A.T),)
    stored = A.stored
    rows = stored.indices.astype(np.intc, copy=False)
    return stored.data, rows, stored.indptr.astype(np.int64), A.shifts, A.along


def check_spare(leaves: Leaves, spare: float) -> None:
    """No eigenvalue of the counted columns' Gram matrix may be below it."""
    root, height = leaves.root, len(leaves.system.y)
    if spare <= root.known_spare:
        return
    if len(root.columns) <= min(height, MOST_SPARE_COLUMNS):
        A = leaves.system.A[:, root.columns]
        gram, count = A.T @ A, len(root.columns)
        gram[np.diag_indices(count)] -= spare + count * EPSILON * (count + height + 64)
        factor, has_failed = lapack.dpotrf(gram.T, overwrite_a=True)
        if not has_failed and (factor.diagonal() > 0).all():
            root.known_spare = spare
            return
    raise Refuted("A ridge witness takes a larger diagonal out of the columns than they have.")


def singles_fail(leaves: Leaves, state: States) -> bool:
    """A scan with room for one unit, from products alone if each free unit is one column."""
    kept, free = leaves.kept_columns(state), leaves.free_columns(state)
    is_single = len(np.unique(leaves.unit_of[free])) == len(free)
    if not (is_single and len(free) and len(kept) <= MOST_SCANNED_KEPT):
        return leaves.scan(state, 1)
    doubtful = free[~_are_ruled_out(leaves, kept, free)]
    limit = leaves.limit + leaves.doubt
    return all(leaves.misses(np.append(kept, column), limit) for column in doubtful)


def _are_ruled_out(leaves: Leaves, kept: Indices, free: Indices) -> Any:
    """With the Gram matrix's diagonal lowered for its rounding. Columns have length 1."""
    system, k = leaves.system, len(kept)
    A: Any = system.A
    lowered = (k + 2) * (EPSILON * (np.sqrt(len(system.y)) + k + 8) + 2 * BACKWARD_ERROR)
    known: Floats = np.vstack([A[:, kept].T, system.y])
    is_most = isinstance(A, ShiftedColumns) or 4 * len(free) > len(leaves.unit_of)
    products = (known @ A)[:, free] if is_most else known @ A[:, free]
    gram = known @ known.T
    gram[np.diag_indices(k + 1)] = [1 - lowered] * k + [gram[k, k] * (1 - lowered)]
    gram[k, k] -= leaves.limit**2 * (1 + SHARE)
    lower, has_failed = lapack.dpotrf(gram, lower=True)
    if has_failed:
        return np.zeros(len(free), dtype=bool)
    halves = solve_triangular(lower, products, lower=True, check_finite=False)
    return system.usable[free] & (np.einsum("ij,ij->j", halves, halves) < 1 - lowered)
