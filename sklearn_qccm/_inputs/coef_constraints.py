"""Reads `positive`, `coef_bounds` and `coef_sum` as constraints on each coefficient."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._common.arrays import Floats, Mask
from .._common.capacity import LEAST_SUM_SHARE, SUM_SLACK, WIDEST_LENGTH_RATIO
from .columns import listed
from .encoding import Encoding, Number, column_names
from .names import ColumnFinder, is_indexed_by_name

BOUNDS_FORMS = (
    "coef_bounds must be a pair (low, high), each a number, None, an array with a value for each "
    "column, or a dict by name; or a dict from names to such pairs of numbers"
)


@dataclass(frozen=True, eq=False)
class CoefConstraints:
    """In the caller's units. With several targets they hold for each."""

    low: Floats  # by coefficient
    high: Floats
    total: float | None
    names: tuple[str, ...]

    @property
    def is_constrained(self) -> Mask:
        """By coefficient."""
        return np.isfinite(self.low) | np.isfinite(self.high) | (self.total is not None)

    def claim_fields(self) -> dict[str, Any]:
        bounds = (tuple(self.low.tolist()), tuple(self.high.tolist()))
        has_bounds = np.isfinite(self.low).any() or np.isfinite(self.high).any()
        return {"coef_bounds": bounds if has_bounds else None, "coef_sum": self.total}

    def check_sum(self, is_candidate: Mask) -> None:
        """`is_candidate` is false for the coefficients of features that are forced out."""
        if not self.total:
            return
        reach = math.fsum((self.high if self.total > 0 else self.low)[is_candidate])
        if reach / self.total < 1 - SUM_SLACK:
            which = "" if is_candidate.all() else " of the features that are not forced out"
            raise ValueError(
                f"coef_sum={self.total!r} cannot be reached: within positive and coef_bounds, the "
                f"coefficients{which} add up to at {'most' if self.total > 0 else 'least'} "
                f"{reach:.15g}."
            )

    def check_scales(self, lengths: Floats, target_length: float, is_candidate: Mask) -> None:
        """For a sum. `lengths` are those of the columns, and 0 for a constant one."""
        longest = int(np.argmax(lengths * is_candidate))
        is_short = (lengths > 0) & (lengths < lengths[longest] / WIDEST_LENGTH_RATIO)
        if is_candidate[longest] and is_short.any():
            raise ValueError(
                "coef_sum cannot be enforced exactly on columns of such unequal scales: the spread "
                f"of {listed([self.names[longest]])} is over {WIDEST_LENGTH_RATIO:.0e} times that "
                f"of {listed([self.names[j] for j in np.flatnonzero(is_short)])}. Bring the "
                "columns to comparable units. If one holds only rounding noise, set it to zero."
            )
        if 0 < abs(self.total or 0) * lengths[longest] < LEAST_SUM_SHARE * target_length:
            raise ValueError(
                f"coef_sum={self.total!r} cannot be enforced exactly: coefficients of that size "
                "are lost in the rounding of the target. Give 0, or rescale the target."
            )

    def enforced(self, coef: Floats) -> Floats:
        """One target's coefficients, less what rounding has put past a bound or into the sum."""
        coef = np.clip(coef, self.low, self.high) + 0.0  # which turns -0.0 into 0.0
        if self.total is not None and (deficit := self.total - math.fsum(coef)):
            has_room = (self.low <= coef + deficit) & (coef + deficit <= self.high) & (coef != 0)
            largest = int(np.argmax(np.abs(coef) * has_room))
            coef[largest] += deficit * has_room[largest]
        return coef


def read_coef_constraints(
    columns: ColumnFinder,
    encoding: Encoding | None,
    positive: Any,
    bounds: Any,
    total: Any,
) -> CoefConstraints | None:
    """None if there are none."""
    if positive is False and bounds is None and total is None:
        return None
    coefs = Coefficients(columns, encoding)
    given_low, given_high = _ends(bounds)
    low, high = coefs.values(given_low, -math.inf), coefs.values(given_high, math.inf)
    _check_intervals(coefs, low, high)
    is_positive = coefs.mask(positive)
    if _is_by_name(given_low) and (
        lost := coefs.listed(is_positive & (low < 0) & (low > -math.inf))
    ):
        columns.doubt(
            f"positive overrides the negative bound that coef_bounds gives {lost}. To allow it, "
            "list only the other features in positive."
        )
    low[is_positive] = 0
    constraints = CoefConstraints(low, high, _read_total(total), coefs.names)
    if closed := coefs.listed(low == high):
        columns.doubt(
            f"The constraints leave only 0 for {closed}. coef_bounds is (all lows, all highs), and "
            "not a pair for each feature. To leave a feature out, use force_out."
        )
    if named := coefs.listed(coefs.is_named_level & (np.isinf(low) != np.isinf(high))):
        columns.doubt(
            f"A bound on one side of {named} does not fix which level is higher, because a "
            "constant can move between the levels and the intercept. To bound an effect, give it a "
            "column of 0 and 1."
        )
    if constraints.total is not None and len(coefs.names) > columns.n_columns:
        columns.doubt(
            "coef_sum adds up every entry of coef_, so here it includes the effects of levels or "
            "of missing values, which are not slopes. To leave those out, put categories in "
            "force_out and fill missing values yourself."
        )
    return constraints if constraints.is_constrained.any() else None


def _check_intervals(coefs: "Coefficients", low: Floats, high: Floats) -> None:
    if swapped := coefs.listed(low > high):
        raise ValueError(f"coef_bounds must be (low, high), but low is above high for {swapped}.")
    if wrong := coefs.listed((low > 0) | (high < 0)):
        raise ValueError(
            "Each interval of coef_bounds must hold 0, which is the coefficient of a feature that "
            f"is not selected. That fails for {wrong}. A least size for the selected coefficients "
            "is not supported. For a feature that must be in, subtract its least term from y."
        )


def _is_by_name(given: Any) -> bool:
    return isinstance(given, Mapping) or is_indexed_by_name(given)


class Coefficients:
    """Finds the coefficients that a parameter names.

    A numeric column's name is that of its slope, and a category's stands for all its levels.
    """

    def __init__(self, columns: ColumnFinder, encoding: Encoding | None) -> None:
        self._columns = columns
        self.names = column_names(
            encoding, columns.names or columns.frame_labels, columns.n_columns
        )
        self.is_named_level = np.zeros(len(self.names), dtype=bool)  # of the names found so far
        spans = (encoding or Encoding.of_numbers(columns.n_columns)).spans()
        self._spans = [
            slice(span.start, span.start + 1) if isinstance(feature, Number) else span
            for feature, span in spans
        ]

    def listed(self, mask: Mask) -> str:
        """Empty if the mask is."""
        return listed([self.names[j] for j in np.flatnonzero(mask)]) if mask.any() else ""

    def _find(self, parameter: str, given: Any) -> list[slice]:
        spans = [self._spans[column] for column in self._columns.find_members(parameter, given)]
        for span in spans:
            self.is_named_level[span] = span.stop - span.start > 1
        return spans

    def mask(self, positive: Any) -> Mask:
        is_named = np.zeros(len(self.names), dtype=bool)
        if positive is None or isinstance(positive, bool | np.bool_):
            return is_named | bool(positive)
        if isinstance(positive, Real):
            raise TypeError(
                f"positive must be True, False or a list of features; got {positive!r}."
            )
        if is_indexed_by_name(positive) and positive.dtype == bool:
            positive = [name for name, is_positive in positive.items() if is_positive]
        elif np.ndim(positive) == 1 and np.asarray(positive).dtype == bool:
            self._columns.check_order("positive", positive)
            return self._by_position("positive", np.asarray(positive, dtype=float), 0.0) > 0
        for span in self._find("positive", positive):
            is_named[span] = True
        return is_named

    def values(self, given: Any, default: float) -> Floats:
        values = np.full(len(self.names), default)
        if _is_by_name(given):
            for name, value in given.items():
                for span in self._find("coef_bounds", [name]):
                    values[span] = _read_end(value, default)
        elif given is None or np.ndim(given) == 0:
            values[:] = _read_end(given, default)
        else:
            self._columns.check_order("coef_bounds", given)
            ends = np.array([_read_end(value, default) for value in given])
            values = self._by_position("coef_bounds", ends, default)
        return values

    def _by_position(self, parameter: str, given: Floats, default: float) -> Floats:
        if len(given) == len(self.names):
            return given
        if len(given) != len(self._spans):
            or_coefs = f" and {len(self.names)} coefficients" * (len(self.names) > len(self._spans))
            raise ValueError(
                f"{parameter} has {len(given)} values, but there are {len(self._spans)} "
                f"features{or_coefs}."
            )
        values = np.full(len(self.names), default)
        for span, value in zip(self._spans, given, strict=True):
            values[span] = value
        return values


def _ends(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if not isinstance(bounds, Mapping):
        return _pair(bounds)
    pairs = {name: _pair(pair, f" for {name!r}") for name, pair in bounds.items()}
    return {name: pairs[name][0] for name in pairs}, {name: pairs[name][1] for name in pairs}


def _pair(given: Any, where: str = "") -> tuple[Any, Any]:
    is_array = isinstance(given, np.ndarray) and given.ndim > 0
    if not (isinstance(given, tuple | list) or is_array) or len(given) != 2:
        raise TypeError(f"{BOUNDS_FORMS}; got {given!r:.80}{where}.")
    return given[0], given[1]


def _read_end(value: Any, default: float) -> float:
    if value is None:
        return default
    if isinstance(value, list | tuple) or getattr(value, "shape", ()) != ():
        raise TypeError(f"{BOUNDS_FORMS}; got a table of bounds. All targets share the same ones.")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{BOUNDS_FORMS}; got {value!r:.80} as a bound.")
    if value != value:
        raise ValueError("coef_bounds holds NaN. For no bound, give None or infinity.")
    return float(value)


def _read_total(total: Any) -> float | None:
    message = f"coef_sum must be a finite number, or None; got {total!r}."
    if total is None:
        return None
    if isinstance(total, bool) or not isinstance(total, Real):
        raise TypeError(message)
    if not math.isfinite(total):
        raise ValueError(message)
    return float(total)
