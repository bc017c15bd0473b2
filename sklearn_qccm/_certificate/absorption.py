"""The checker's own stand-ins for an absorbed category. docs/certificate-format.md defines them."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .claim import Claim, Refuted, encoded_width
from .encoding import EncodedClaim
from .system import STORAGE_ERROR, Floats, Indices

Read = Callable[[slice], Floats]  # gives some rows of [X y], with one zero for all the levels


class Absorbed(NamedTuple):
    """Where the category lies among the encoded columns."""

    unit: int
    start: int
    n_levels: int
    n_stand_ins: int  # one for each other column and each target
    has_intercept: bool

    @property
    def hidden_rank(self) -> int:
        return self.n_levels - self.has_intercept - self.n_stand_ins

    def places(self, columns: list[int]) -> list[int]:
        """In what `Read` gives. A stand-in gets the zeros, and so counts as whole numbers."""
        return [j - min(max(j - self.start, 0), self.n_levels - 1) for j in columns]


def absorbed_in(claim: Claim) -> Absorbed | None:
    """Raises Refuted unless the stand-ins give every subset the loss that the levels give it."""
    while isinstance(claim, EncodedClaim):
        claim = claim.given
    if (column := claim._absorbed) is None:
        return None
    encoding = claim.encoding or ()
    if not (0 <= column < len(encoding) and isinstance(encoding[column], tuple)):
        raise Refuted("Only a category can be absorbed.")
    widths = list(map(encoded_width, encoding))
    start, n_levels = sum(widths[:column]), widths[column]
    ends = [end for side in claim.coef_bounds or () for end in side[start : start + n_levels]]
    if claim.alpha or claim.coef_sum is not None or not all(map(math.isinf, ends)):
        raise Refuted(
            "A category cannot be absorbed with alpha, coef_sum or constraints on its levels."
        )
    n_stand_ins = sum(widths) - n_levels + claim.n_targets
    if n_levels <= n_stand_ins or claim._format_version < 4:
        raise Refuted("An absorbed category needs format 4, and more levels than stand-ins.")
    unit = column if claim.groups is None else claim.groups[column]
    return Absorbed(unit, start, n_levels, n_stand_ins, claim.fit_intercept)


def count_idle_columns(claim: Claim) -> int:
    """The levels whose places no stand-in takes."""
    absorbed = absorbed_in(claim)
    return 0 if absorbed is None else absorbed.n_levels - absorbed.n_stand_ins


def hidden_ranks(claim: Claim, n_units: int) -> Indices:
    """By unit: the rank that its columns do not show."""
    hidden = np.zeros(n_units, dtype=np.intp)
    if (absorbed := absorbed_in(claim)) is not None:
        hidden[absorbed.unit] = absorbed.hidden_rank
    return hidden


def reduce_by_level(
    absorbed: Absorbed, codes: Indices, weights: Floats, read: Read, blocks: list[slice]
) -> tuple[Floats, Floats]:
    """The means of all the encoded columns and targets, and a matrix with their Gram matrix."""
    q, counts = absorbed.n_stand_ins, weights > 0
    level_weights = _level_weights(codes[counts], weights[counts], absorbed.n_levels)
    # Level means, and then the means of what those leave, which takes up their rounding error.
    level_means: list[Floats] = []

    def centred(rows: slice) -> Floats:
        block = np.delete(read(rows), absorbed.start, axis=1)[counts[rows]]
        for part in level_means:
            block -= part[codes[rows][counts[rows]]]
        return block

    for _ in range(2):
        found = np.zeros((absorbed.n_levels, q))
        for rows in blocks:
            levels, own = codes[rows][counts[rows]], weights[rows][counts[rows]]
            _add_by_level(found, levels, centred(rows) * (own / level_weights[levels])[:, None])
        level_means.append(found)
    within = np.zeros((q, q))
    for rows in blocks:
        block = centred(rows) * np.sqrt(weights[rows][counts[rows]])[:, None]
        within = _triangle(np.vstack([within, block]))

    total, n_ones = float(level_weights.sum()), int(absorbed.has_intercept)
    means = n_ones * (level_weights / total) @ level_means[0]
    table = np.c_[np.ones((absorbed.n_levels, n_ones)), level_means[0] - means + level_means[1]]
    between = _triangle(table * np.sqrt(level_weights)[:, None])[n_ones:, n_ones:]
    between = _symmetric(between, within, math.sqrt(total) * means)

    width, start = absorbed.n_levels + q, absorbed.start
    others = np.r_[:start, start + absorbed.n_levels : width]
    all_means, R = np.zeros(width), np.zeros((2 * q, width))
    all_means[others], R[:, others] = means, np.vstack([between, within])
    R[:q, start : start + q] = np.eye(q)
    return all_means, R


def _triangle(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"), dtype=np.float64)


def _level_weights(codes: Indices, weights: Floats, n_levels: int) -> Floats:
    ends = np.r_[0, np.cumsum(np.bincount(codes, minlength=n_levels))].tolist()
    ordered = weights[np.argsort(codes)].tolist()
    return np.array([math.fsum(ordered[start:stop]) for start, stop in pairwise(ends)])


def _add_by_level(totals: Floats, levels: Indices, block: Floats) -> None:
    order = np.argsort(levels)
    present, starts = np.unique(levels[order], return_index=True)
    totals[present] += np.add.reduceat(block[order], starts)


def _symmetric(between: Floats, within: Floats, offsets: Floats) -> Floats:
    """Any rotation of the rows keeps every loss. This one gives the stand-ins that proofs name."""
    centred = np.hypot.reduce(np.abs(np.vstack([between, within])), axis=0)
    if not np.isfinite(centred).all():
        raise Refuted("The data is too large or too small for float64 sums of squares.")
    varies = centred > STORAGE_ERROR * np.hypot(centred, offsets)
    left, _, right = np.linalg.svd(np.where(varies, between / centred, 0.0))
    rotation = (left @ right).T
    # A step of Newton's method removes what the SVD leaves of an error in its orthogonality.
    rotation -= (rotation @ rotation.T - np.eye(len(rotation))) @ rotation / 2
    return np.asarray(rotation @ between, dtype=np.float64)
