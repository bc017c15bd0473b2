"""How far each column may be from its true values. docs/certificate-format.md has the rules."""

import math
from dataclasses import dataclass

import numpy as np

from .._common.arrays import Floats, Ints, Mask
from .._common.budget import Budget
from .._core.rounding import RANK_THRESHOLD, STORAGE_ERROR, UNRESOLVED
from .._inputs.options import ModelOptions
from .._inputs.source import BLOCK_ENTRIES
from .._inputs.training_data import TrainingData
from .scaling import ScaledSystem

FLOAT32_ERROR = 4 * float(np.finfo(np.float32).eps)  # as STORAGE_ERROR is for float64
# Of a column's spread. With a large offset, float32's error could pass for a real difference.
WIDEST_GUESS = 1e-3
LARGEST_WHOLE = 2.0**53  # from here on, every float64 is whole
MOST_EXACT_DIGITS = 6  # values this short are taken to be written out in full
FIRST_ROWS = 2  # these settle most columns that were never rounded, which saves reading on
MOST_DIGITS = 14  # more cannot be told from the digits of an unrounded float64


@dataclass(frozen=True)
class Allowance:
    """By column: how far it may move, as a share of its centred length."""

    stated: Floats  # by the caller's precision, or by float64's
    inferred: Floats  # or by the rounding that its values show
    widest: Floats  # or by what the arithmetic cannot resolve


def widest_allowance(scaled: ScaledSystem, precision: float | str) -> Floats:
    """No column's allowance is wider, whatever its values are."""
    relative = FLOAT32_ERROR if isinstance(precision, str) else max(precision, STORAGE_ERROR)
    return np.maximum(relative * scaled.uncentred, UNRESOLVED)


def read_allowance(
    data: TrainingData,
    scaled: ScaledSystem,
    options: ModelOptions,
    columns: Ints,
    budget: Budget,
) -> Allowance:
    """Only `columns` are read; the others count as exact.

    Every row of positive weight is read, also in a fold, so that folds agree with the refit.
    """
    precision, encoding = options.precision, options.encoding
    # The digits of an imputed mean say nothing of how the column was stored.
    table = data.table.encoded(encoding and encoding.with_zero_means())
    for _, span, _ in table.categories.values():  # Indicators and stand-ins are exact.
        columns = columns[(columns < span.start) | (columns >= span.stop)]
    digits, step = Digits(len(columns)), max(BLOCK_ENTRIES // max(len(columns), 1), 1)
    for rows, block in table.only(columns).blocks():
        values = block if data.weights is None else block[data.weights[rows] > 0]
        for part in np.split(values, range(FIRST_ROWS, len(values), step)):
            budget.check()
            digits.add(part)

    uncentred = scaled.uncentred[columns]
    relative = STORAGE_ERROR if isinstance(precision, str) else max(precision, STORAGE_ERROR)
    stated = np.maximum(relative * uncentred, RANK_THRESHOLD)
    inferred = stated
    if isinstance(precision, str):
        per_unit = math.sqrt(scaled.factor.total_weight) / scaled.scale[columns]
        inferred = np.maximum(stated, _capped(digits.rounding(uncentred, per_unit)))

    by_column = np.full((3, len(scaled.scale)), RANK_THRESHOLD)
    levels = [stated, inferred, np.maximum(inferred, UNRESOLVED)]
    by_column[:, columns] = np.where(digits.is_whole, RANK_THRESHOLD, levels)
    return Allowance(*by_column)


def _capped(rounding: Floats) -> Floats:
    """A column that varies by no more than its rounding is a constant, and keeps all of it."""
    return np.where(rounding < 1, np.minimum(rounding, WIDEST_GUESS), rounding)


class Digits:
    """What the values of some columns show of their rounding. The order of rows does not matter."""

    def __init__(self, count: int) -> None:
        self.is_whole: Mask = np.ones(count, dtype=bool)
        self._is_float32: Mask = np.ones(count, dtype=bool)  # or float32 written as decimals
        self._most_digits = np.zeros(count)  # significant ones; infinite past MOST_DIGITS
        self._finest_step = np.full(count, np.inf)  # the place value of any last digit
        self._largest = np.zeros(count)

    def add(self, values: Floats) -> None:
        sizes = np.abs(values)
        self.is_whole &= ((sizes == np.rint(sizes)) & (sizes < LARGEST_WHOLE)).all(axis=0)
        unsettled = np.flatnonzero(self._is_float32 | np.isfinite(self._most_digits))
        sizes = sizes[:, unsettled]
        with np.errstate(all="ignore"):
            digits, steps = _last_digits(sizes)
            is_near = np.abs(sizes - sizes.astype(np.float32)) <= steps / 2 + STORAGE_ERROR * sizes
        self._is_float32[unsettled] &= is_near.all(axis=0)
        np.maximum.at(self._most_digits, unsettled, digits.max(axis=0, initial=0))
        np.maximum.at(self._largest, unsettled, sizes.max(axis=0, initial=0))
        finest = steps.min(axis=0, initial=np.inf, where=sizes > 0)
        np.minimum.at(self._finest_step, unsettled, finest)

    def rounding(self, uncentred: Floats, per_unit: Floats) -> Floats:
        """The length of each column's rounding error, if 1 in every row has length `per_unit`."""
        float32 = FLOAT32_ERROR * uncentred
        with np.errstate(all="ignore"):
            # One in the last digit, be it a fixed number of decimals or of significant digits.
            relative = 10.0 ** (1 - self._most_digits)
            coarsest_step = relative * 10.0 ** np.floor(np.log10(self._largest))
            decimal = np.minimum(relative * uncentred, coarsest_step * per_unit)
            decimal = np.maximum(decimal, self._finest_step * per_unit)
        found = np.where(self._is_float32, float32, np.fmin(decimal, float32))
        return np.where(self._most_digits > MOST_EXACT_DIGITS, found, 0.0)


def _last_digits(sizes: Floats) -> tuple[Floats, Floats]:
    """Each value's number of significant digits, and the place value of the last.

    Past MOST_DIGITS these are infinity and 0. A zero has 0 and 0.
    """
    steps = 10.0 ** (np.floor(np.log10(sizes)) + 1 - MOST_DIGITS)
    scaled = sizes / steps
    whole = np.rint(scaled)
    is_short = np.abs(scaled - whole) <= STORAGE_ERROR * scaled
    zeros = np.zeros_like(sizes)
    for count in (8, 4, 2, 1):  # a binary search for the number of trailing zeros
        shorter = whole / 10**count
        divides = shorter == np.rint(shorter)
        whole, zeros = np.where(divides, shorter, whole), zeros + count * divides
    digits = np.where(is_short, MOST_DIGITS - zeros, np.where(sizes > 0, np.inf, 0))
    return digits, np.where(is_short, steps * 10.0**zeros, 0)
