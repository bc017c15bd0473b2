"""The checker's own reduction of a regression, with the claim's dependencies made exact."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from .._common.frames import Frame
from .absorption import absorbed_in, reduce_by_level
from .claim import Claim, Mismatched, Refuted
from .encoding import EncodedClaim, EncodedRows, column_in_words
from .many_columns import FEWEST_COLUMNS, MOST_DENSITY, ShiftedColumns, shifted_columns
from .precision import rounding_errors
from .raw_table import RawTable, frame_of
from .system import BACKWARD_ERROR, RANK_THRESHOLD, STORAGE_ERROR, Floats, System, as_array, numbers

BLOCK_ENTRIES = 200_000
ROWS_AT_ONCE = 64
MOST_ROWS = 8192  # with more columns than half of these, reducing the rows is never worth it
TARGET_RANGE = 1e141
LEAST_ROOT_PENALTY = 1e-150
UNRESOLVED = 1e-9  # a column may always move this far, unless it holds whole numbers
MOVE_LEEWAY = 1.01  # the solver measured each move with rounding errors of its own
Pause = Callable[[], None]  # is called between blocks of rows, and may raise


class Data:
    """X, y and the weights, checked against the claim, and reduced to a triangle."""

    def __init__(self, claim: Claim, X: Any, y: Any, sample_weight: Any, pause: Pause) -> None:
        self._pause, self._absorbed = pause, absorbed_in(claim)
        given = claim.given if isinstance(claim, EncodedClaim) else claim
        self._X = _checked_table(given, X)
        n, y = self._X.shape[0], numbers(y, "y")
        weights = numbers(1 if sample_weight is None else sample_weight, "sample_weight")
        if y.shape[:1] != (n,) or y.ndim > 2 or weights.shape not in ((), (n,)):
            raise Mismatched(f"y and sample_weight need one value for each of the {n} rows.")
        if y.size != n * claim.n_targets:
            raise Mismatched(f"y has {y.size // n} columns, but the claim has {claim.n_targets}.")
        self._y, self._weights = y.reshape(n, -1), np.broadcast_to(weights, n)
        self.total_weight = float(self._weights.sum())
        self.is_wide = np.count_nonzero(self._weights) - claim.fit_intercept <= claim.n_features
        if weights.min() < 0 or not 0 < self.total_weight < math.inf:
            raise Mismatched("sample_weight must be at least 0, and not all zero.")
        self._encoded = None
        if isinstance(self._X, RawTable):
            self._encoded = EncodedRows(given, self._X, self._weights, pause)
        p, X = claim.n_features, self._X
        is_sparse = sparse.issparse(X) and X.nnz < MOST_DENSITY * n * p
        self.stays_whole = bool(claim.alpha) and p >= FEWEST_COLUMNS and claim.n_targets == 1
        self.stays_whole &= claim.coef_sum is None and self._absorbed is None
        self.stays_whole &= is_sparse or 2 * p > min(n, MOST_ROWS)
        width = p if self._absorbed is None else self._absorbed.n_stand_ins
        step = max(ROWS_AT_ONCE if self.stays_whole else 2 * width, BLOCK_ENTRIES // width)
        self._blocks = [slice(start, start + step) for start in range(0, n, step)]
        self.means = np.zeros(p + claim.n_targets)
        self.R: Any
        if self.stays_whole:
            self.R, self.means = (self._sparse if is_sparse else self._dense)(claim.fit_intercept)
            return
        if self._absorbed is not None and self._encoded is not None:
            self.means, self.R = reduce_by_level(
                self._absorbed,
                self._encoded.absorbed_codes,
                self._weights,
                self._read,
                self._blocks,
            )
            return
        for rows in self._blocks if claim.fit_intercept else ():
            self.means += self._weights[rows] / self.total_weight @ self._read(rows)
        self.R = self._triangle(int(claim.fit_intercept))

    def _read(self, rows: slice) -> Floats:
        self._pause()
        return np.c_[self._read_X(rows), self._y[rows]]

    def _read_X(self, rows: slice) -> Floats:
        if self._encoded is not None:
            return self._encoded.read(rows)
        return numbers(self._X.numbers(rows) if isinstance(self._X, Frame) else self._X[rows], "X")

    def _dense(self, has_intercept: bool) -> tuple[Floats, Floats]:
        """One copy, with each column contiguous."""
        R = np.empty((len(self._y), len(self.means)), order="F")
        for rows in self._blocks:
            self._pause()
            R[rows, :-1] = self._read_X(rows)
        R[:, -1:], means, roots = self._y, np.zeros(R.shape[1]), np.sqrt(self._weights)
        step, shares = max(BLOCK_ENTRIES // 4 // len(R), 1), self._weights / self.total_weight
        for start in range(0, len(means), step):
            self._pause()
            columns = R.T[start : start + step]
            for _ in range(2 * has_intercept):  # The first mean is rounded.
                mean = columns @ shares
                columns -= mean[:, None]
                means[start : start + step] += mean
            if (roots != 1).any():
                columns *= roots
        return R, means

    def _sparse(self, has_intercept: bool) -> tuple[ShiftedColumns, Floats]:
        numbers(self._X.data, "X")
        table = sparse.hstack([self._X, sparse.csr_array(self._y)], "csr")
        return shifted_columns(table, self._weights, has_intercept)

    def _triangle(self, n_ones: int) -> Floats:
        R: Any = np.zeros((0, n_ones + len(self.means)))
        for rows in self._blocks:
            block, weights = self._read(rows) - self.means, self._weights[rows]
            block = np.c_[np.ones((len(block), n_ones)), block]
            block = (block * np.sqrt(weights)[:, None])[weights > 0]
            R = np.linalg.qr(np.vstack([R, block]), mode="r") if len(block) else R
        return R[n_ones:, n_ones:] if len(R) > n_ones else np.zeros((1, len(self.means)))

    def values(self, columns: list[int]) -> Floats:
        """As stored, in the rows that have weight."""
        columns = columns if self._absorbed is None else self._absorbed.places(columns)
        blocks = map(self._read, self._blocks)
        stored = blocks if self._encoded is None else map(self._encoded.without_means, blocks)
        return np.vstack([block[:, columns] for block in stored])[self._weights > 0]

    def lengths(self, R: Any) -> tuple[Floats, Floats]:
        """Of each column: centred, and as stored."""
        if isinstance(R, ShiftedColumns):
            centred = R.lengths()
        elif self.stays_whole:
            centred = np.array([blas.dnrm2(column) for column in R.T])
        else:
            centred = np.hypot.reduce(np.abs(R), axis=0)
        return centred, np.hypot(centred, math.sqrt(self.total_weight) * self.means)


def _checked_table(claim: Claim, X: Any) -> Any:
    frame = frame_of(X)
    if claim.encoding is not None or (frame and not all(frame.are_plain)):
        X = RawTable(X, frame, claim.feature_names)
    elif frame:
        X = frame
    else:
        X = X.tocsr() if sparse.issparse(X) else as_array(X, "X")
    if len(X.shape) != 2 or X.shape[1] != claim.n_features or not X.shape[0]:
        raise Mismatched(f"X has shape {X.shape}, but the claim has {claim.n_features} columns.")
    if frame and claim.feature_names and all(isinstance(name, str) for name in frame.names):
        for name, stated in zip(frame.names, claim.feature_names, strict=True):
            if name != stated:
                raise Mismatched(
                    "X has other column names, or another order, than the certificate: "
                    f"{name!r} stands in the place of {stated!r}."
                )
    return X


def from_regression(claim: Claim, X: Any, y: Any, sample_weight: Any, pause: Pause) -> System:
    data = Data(claim, X, y, sample_weight, pause)
    given = replace(_scaled(claim, data, data.R), pause=pause)
    if claim.precision is not None and not claim.alpha and data.is_wide:
        columns = np.flatnonzero(given.usable).tolist()
        given.noise[columns] = _errors(claim, data, columns, RANK_THRESHOLD)
    return _with_moves(claim, data, given) if claim._dependencies else given


def _scaled(claim: Claim, data: Data, R: Any) -> System:
    """With several targets, y has a column for each, and they share one scale."""
    (centred, stored), p = data.lengths(R), claim.n_features
    varies = centred > STORAGE_ERROR * stored
    column_scale = np.hypot(np.where(varies, centred, 1.0)[:p], math.sqrt(claim.alpha))
    length, storage = math.hypot(*(centred * varies)[p:]), STORAGE_ERROR * stored * varies
    scale = length or 1.0
    A: Any
    if data.stays_whole:
        R *= varies / np.r_[column_scale, scale]
        A, y = R.without_last() if isinstance(R, ShiftedColumns) else R[:, :p], R[:, [p]][:, 0]
    else:
        R = R * varies / np.r_[column_scale, [scale] * claim.n_targets]
        A, y = R[:, :p], R[:, p] if claim.n_targets == 1 else R[:, p:]
    if not (
        np.isfinite(stored if data.stays_whole else R).all()
        and 1 / TARGET_RANGE < scale < TARGET_RANGE
    ):
        raise Refuted("The data is too large or too small for float64 sums of squares.")
    ridge = None
    if claim.alpha:
        ridge = np.maximum(math.sqrt(claim.alpha) / column_scale, LEAST_ROOT_PENALTY) ** 2
    # Format 1 has no precision. It allows for the rounding of offsets in every column's noise.
    noise = RANK_THRESHOLD + storage[:p] / column_scale * (claim.precision is None)
    return System(
        A, y, ridge, noise, varies[:p], scale,
        column_scale, tss=length * length, total_weight=data.total_weight,
        target_noise=math.hypot(*storage[p:]) / scale,
    )  # fmt: skip


def _with_moves(claim: Claim, data: Data, given: System) -> System:
    """Replace each listed column by its fit on its parts, if that is within its precision."""
    _check_order(claim, given)
    A, noise, effects, growth = given.A.copy(), given.noise.copy(), [], 1.0
    errors = _errors(claim, data, [column for column, _ in claim._dependencies], UNRESOLVED)
    for (column, parts), allowed in zip(claim._dependencies, errors, strict=True):
        coefficients = _fit_on_parts(
            A, column, parts, given.column_scale, column in claim._averages
        )
        A[:, column], noise[column] = A[:, parts] @ coefficients, allowed
        distance = float(np.linalg.norm(A[:, column] - given.A[:, column]))
        if not distance <= MOVE_LEEWAY * allowed:
            raise Mismatched(
                f"{column_in_words(claim, column)} does not depend on the columns that the "
                f"certificate lists for it, to within precision={claim.precision!r}. So the totals "
                "in the data differ from those that were fitted, or the certificate has been "
                "changed."
            )
        length = 1 + float(np.linalg.norm(coefficients))
        if parts:
            least_part = np.abs(coefficients).min(initial=1)
            effects.append((distance + 2 * BACKWARD_ERROR * length) / least_part)
        growth = max(growth, length)
    moved = _scaled(claim, data, np.c_[A * given.column_scale, data.R[:, claim.n_features :]])
    return replace(
        moved,
        noise=noise,
        given=given,
        move_lengths=np.linalg.norm(moved.A - given.A, axis=0),
        move_effect=math.hypot(*effects),
        error_growth=growth,
    )


def _fit_on_parts(
    A: Floats, column: int, parts: tuple[int, ...], scale: Floats, is_average: bool
) -> Floats:
    """For an average, the shortest part takes what the others leave of a total weight of 1."""
    if not (is_average and parts):
        return _least_squares(A[:, parts], A[:, column])
    weights = scale[column] / scale[list(parts)]
    last = int(weights.argmax())
    unit = A[:, parts[last]] / weights[last]
    others = A[:, parts] - np.outer(unit, weights)
    others[:, last] = 0
    coefficients = _least_squares(others, A[:, column] - unit)
    coefficients[last] = 0
    coefficients[last] = (1 - weights @ coefficients) / weights[last]
    return coefficients


def _least_squares(A: Floats, target: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(A, target, rcond=BACKWARD_ERROR)[0], dtype=np.float64)


def _check_order(claim: Claim, given: System) -> None:
    if claim.precision is None or claim.alpha:
        raise Refuted("Only a claim with a precision, and without alpha, may move columns.")
    settled: set[int] = set()
    for column, parts in claim._dependencies:
        name = column_in_words(claim, column)
        if column in settled or column in parts:
            raise Refuted(f"{name} is moved after it has been used.")
        if not given.usable[column]:
            raise Mismatched(f"{name} is constant, but is listed as a total.")
        settled |= {column, *parts}


def _errors(claim: Claim, data: Data, columns: list[int], least: float) -> Floats:
    """The rounding errors of these columns, as shares of their centred lengths."""
    assert claim.precision is not None
    centred, stored = (lengths[columns] for lengths in data.lengths(data.R))
    ones = math.sqrt(data.total_weight) / centred
    return rounding_errors(data.values(columns), claim.precision, stored / centred, ones, least)
