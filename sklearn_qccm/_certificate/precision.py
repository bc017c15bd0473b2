"""How exact the claim's precision takes each column to be, given the column's own values."""

import numpy as np

from .system import EPSILON, RANK_THRESHOLD, STORAGE_ERROR, Floats

FLOAT32_ERROR = 4 * 2.0**-23
WIDEST_GUESS = 1e-3
CONSTANT_FROM = 1 - 1e-6  # a little below the solver's 1, for the same reason as NEARNESS
MOST_EXACT_DIGITS = 6
MOST_DIGITS = 14
NEARNESS = 8 * EPSILON  # wider than the solver's, so that what it recognises is recognised here


def rounding_errors(
    values: Floats, precision: float | str, stored: Floats, ones: Floats, least: float
) -> Floats:
    """By column, as a share of its centred length. Only whole numbers get less than `least`.

    On that scale, `stored` is the length of the column before centring, and `ones` that of ones.
    """
    sizes, errors = np.abs(values), np.full(len(stored), RANK_THRESHOLD)
    rounded = ~((sizes == np.floor(sizes)) & (sizes < 2**53)).all(axis=0)
    sizes, stored, ones = sizes[:, rounded], stored[rounded], ones[rounded]
    found = _inferred(sizes, stored, ones) if isinstance(precision, str) else precision * stored
    errors[rounded] = np.maximum(found, np.maximum(STORAGE_ERROR * stored, least))
    return errors


def _inferred(sizes: Floats, stored: Floats, ones: Floats) -> Floats:
    digits, steps = _last_digits(sizes)
    most_digits, float32 = digits.max(axis=0), FLOAT32_ERROR * stored
    is_float32 = np.abs(sizes - sizes.astype(np.float32)) <= steps / 2 + NEARNESS * sizes

    relative = 10.0 ** (1 - most_digits)
    coarsest = relative * 10.0 ** np.floor(np.log10(sizes.max(axis=0)))
    finest = np.where(sizes > 0, steps, np.inf).min(axis=0)
    decimal = np.maximum(np.minimum(relative * stored, coarsest * ones), finest * ones)
    errors = np.where(is_float32.all(axis=0), float32, np.fmin(decimal, float32))
    errors = np.where(errors < CONSTANT_FROM, np.minimum(errors, WIDEST_GUESS), errors)
    return np.where(most_digits > MOST_EXACT_DIGITS, errors, 0)


def _last_digits(sizes: Floats) -> tuple[Floats, Floats]:
    """Each value's significant digits, and the place value of the last; or infinity and 0."""
    digits, steps = np.where(sizes > 0, np.inf, 0), np.zeros_like(sizes)
    first_place = 10.0 ** np.floor(np.log10(sizes))
    for count in range(MOST_DIGITS, 0, -1):
        step = first_place / 10 ** (count - 1)
        fits = np.abs(np.rint(sizes / step) * step - sizes) <= NEARNESS * sizes
        digits[fits], steps[fits] = count, step[fits]
    return digits, steps
