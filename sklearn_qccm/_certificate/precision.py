"""How far the claim's precision lets a column move, read from the column's own values."""

import math
from decimal import Decimal

import numpy as np

from .system import EPSILON, RANK_THRESHOLD, STORAGE_ERROR, Floats

UNRESOLVED = 1e-9
FLOAT32_ERROR = 4 * 2.0**-23
MOST_EXACT_DIGITS = 6
MOST_DIGITS = 14


def allowance(
    values: Floats, precision: float | str, centred: float, stored: float, ones: float
) -> float:
    """The longest move, given the lengths of the column, centred and as stored, and of ones."""
    sizes = np.unique(np.abs(values[values != 0]))
    if (sizes % 1 == 0).all() and (sizes < 2**53).all():
        return RANK_THRESHOLD * centred
    rounding = _rounding(sizes, stored, ones) if isinstance(precision, str) else precision * stored
    return max(rounding, STORAGE_ERROR * stored, UNRESOLVED * centred)


def _rounding(sizes: Floats, stored: float, ones: float) -> float:
    """What "auto" reads off these distinct positive values, which are in rising order."""
    digits, steps = np.array([_last_digit(size) for size in sizes.tolist()]).T
    if digits.max() <= MOST_EXACT_DIGITS:
        return 0.0
    # Both tests of nearness here are wider than the solver's, so that its choices pass.
    if (np.abs(sizes - sizes.astype(np.float32)) <= steps / 2 + 8 * EPSILON * sizes).all():
        return FLOAT32_ERROR * stored
    relative = 10.0 ** (1 - digits.max())
    step_of_largest = relative * 10.0 ** math.floor(math.log10(sizes[-1]))
    decimal = max(min(relative * stored, step_of_largest * ones), steps.min() * ones)
    return float(min(decimal, FLOAT32_ERROR * stored))


def _last_digit(size: float) -> tuple[float, float]:
    """The number of significant digits, and the place value of the last; or infinity and 0."""
    text = f"{size:.{MOST_DIGITS - 1}e}"
    if abs(float(text) - size) > 8 * EPSILON * size:
        return math.inf, 0.0
    _, digits, exponent = Decimal(text).as_tuple()
    count = len(bytes(digits).rstrip(b"\0"))
    return count, 10.0 ** (int(exponent) + MOST_DIGITS - count)
