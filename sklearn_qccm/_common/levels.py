"""The name of a category's level, and which named level a cell belongs to.

Models and certificates hold only the names. One value has many spellings, by its type, its
library and even the other cells of its column, so names are compared by the values that they spell.
"""

import re
from collections.abc import Hashable, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from .cells import TEXT_TYPES, is_missing

TRUTH_VALUES = {"True": "1", "true": "1", "False": "0", "false": "0"}
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?|inf)", re.ASCII)
INSTANT = re.compile(r"(\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)(\.\d+)?(Z|[+-][\d:]+)?")
# A duration, or a time of day as the duration since midnight.
DURATION = re.compile(r"(?:(-?\d{1,9}) days?,? ?\+?)?(?:(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")
SECONDS_IN = (86_400, 3600, 60, 1)  # each part of a duration
INTERVAL = re.compile(r"([\[(])([^,]+), ?([^,]+)([\])])")


def level_name(cell: Any) -> str | None:
    """None for a missing value. 1.0 is "1", as a missing value turns integers into floats."""
    if is_missing(cell):
        return None
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


class LevelFinder:
    def __init__(self, levels: Sequence[str | None]) -> None:
        self._place_of = {level: place for place, level in enumerate(levels)}

    def find(self, cell: Any) -> int | None:
        """The place of the level with this cell's name, or else of the only one with its value."""
        name = level_name(cell)
        if name is None or name in self._place_of:
            return self._place_of.get(name)
        value = _value_of(name)
        alike = self._levels_by_value.get(value, [])
        if isinstance(cell, TEXT_TYPES) and isinstance(value, Decimal):
            # As text, "007" is not "7", nor "1.10" "1.1". Only a float's ".0" means nothing.
            alike = [at for at in alike if at.removesuffix(".0") == name.removesuffix(".0")]
        return self._place_of[alike[0]] if len(alike) == 1 else None

    @cached_property
    def _levels_by_value(self) -> dict[Hashable, list[str]]:
        levels: dict[Hashable, list[str]] = {}
        for level in self._place_of:
            if level is not None:
                levels.setdefault(_value_of(level), []).append(level)
        return levels


def _value_of(name: str) -> Hashable:
    """The number, instant, duration or interval that a name spells, or else the name."""
    if number := NUMBER.fullmatch(TRUTH_VALUES.get(name, name)):
        return _number(number[0])
    if instant := INSTANT.fullmatch(name):
        try:
            # datetime would cut the fraction of a second to six digits.
            return datetime.fromisoformat(instant[1] + (instant[3] or "")), Decimal(instant[2] or 0)
        except ValueError:
            return name
    if name and (duration := DURATION.fullmatch(name)):
        parts = zip(duration.groups("0"), SECONDS_IN, strict=True)
        return "seconds", sum(Decimal(part) * seconds for part, seconds in parts)
    if interval := INTERVAL.fullmatch(name):
        ends = _value_of(interval[2]), _value_of(interval[3])
        if not any(isinstance(end, str) for end in ends):
            return interval[1], *ends, interval[4]
    return name


def _number(text: str) -> Decimal:
    """A float32 is the short decimal that it stands for, not the long one of its float64 copy."""
    wide = float(text)
    if not wide.is_integer() and abs(wide) < 2**24 and float(np.float32(wide)) == wide:
        return Decimal(str(np.float32(wide)))
    return Decimal(text)
