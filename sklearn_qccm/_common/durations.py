"""A rough duration in words."""

import math

MINUTE, HOUR, DAY, YEAR = 60, 3600, 86_400, 31_557_600
UNITS = (("year", YEAR), ("day", DAY), ("hour", HOUR), ("minute", MINUTE), ("second", 1))


def roughly(seconds: float) -> str:
    """To one digit, since the estimates are no better.

    >>> roughly(0.2), roughly(43), roughly(8000), roughly(1e12)
    ('about 1 second', 'about 40 seconds', 'about 2 hours', 'more than 100 years')
    """
    if seconds > 100 * YEAR:
        return "more than 100 years"
    name, length = next((unit for unit in UNITS if seconds >= 2 * unit[1]), UNITS[-1])
    amount = max(seconds / length, 1)
    count = int(round(amount, -int(math.log10(amount))))
    return f"about {count} {name}{'s' * (count != 1)}"
