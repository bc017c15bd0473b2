"""Numbers and names, as they appear in a sentence or a table."""

import math
from typing import Any

from .._certificate.certificate import Certificate

R2_STYLE = ".4f"


def column_name(certificate: Certificate, column: int) -> str | int:
    return column if certificate.feature_names is None else certificate.feature_names[column]


def size_noun(certificate: Certificate) -> str:
    return certificate._noun


def size_in_words(certificate: Certificate, size: float) -> str:
    """As "3 features", or with costs "a cost of 3"."""
    if certificate.costs is None:
        return count(int(size), size_noun(certificate))
    return f"a cost of {int(size)}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def format_number(value: float, style: str = ".6g") -> str:
    return "n/a" if math.isnan(value) else format(value, "z" + style)


def printable(name: Any) -> str:
    """A line break or a terminal escape in a name must not break the table."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))
