"""The constraints on coefficients and the rules between features, as a summary lists them."""

import math

from .._certificate.certificate import Certificate
from .._inputs.encoding import Encoding, column_names
from .phrases import column_name, format_number, printable

MOST_LISTED = 6


def restriction_facts(certificate: Certificate, encoding: Encoding) -> list[tuple[str, str]]:
    def named(columns: tuple[int, ...]) -> list[str]:
        return [printable(column_name(certificate, column)) for column in columns]

    needs: dict[int, tuple[int, ...]] = {}
    for column, needed in certificate.requires:
        needs[column] = (*needs.get(column, ()), needed)
    selected_first = sorted(needs, key=lambda column: column not in certificate.support)
    total = certificate.coef_sum
    texts = {
        "Bounds": _intervals(certificate, encoding),
        "Sum": [] if total is None else [f"The coefficients add up to {format_number(total)}."],
        "Requires": [f"{named((j,))[0]} needs {_few(named(needs[j]))}" for j in selected_first],
        "Exclusive": [f"at most one of {_few(named(rivals))}" for rivals in certificate.exclusive],
    }
    return [(topic, _few(parts, "; ")) for topic, parts in texts.items() if parts]


def _intervals(certificate: Certificate, encoding: Encoding) -> list[str]:
    if certificate.coef_bounds is None:
        return []
    names = column_names(encoding, certificate.feature_names, certificate.n_features)
    if certificate.feature_names is None and len(names) == certificate.n_features:
        names = tuple(map(str, range(len(names))))  # as the table has them
    sharing: dict[str, list[str]] = {}
    for name, low, high in zip(names, *certificate.coef_bounds, strict=True):
        sharing.setdefault(_interval(low, high), []).append(printable(name))
    if len(sharing) == 1:
        return [f"Every coefficient is {next(iter(sharing))}."]
    return [f"{words} for {_few(found)}" for words, found in sharing.items() if words]


def _interval(low: float, high: float) -> str:
    if high == math.inf:
        return "" if low == -math.inf else f"at least {format_number(low)}"
    if low == -math.inf:
        return f"at most {format_number(high)}"
    return f"from {format_number(low)} to {format_number(high)}"


def _few(parts: list[str], separator: str = ", ") -> str:
    more = [f"and {len(parts) - MOST_LISTED} more"] * (len(parts) > MOST_LISTED)
    return separator.join(parts[:MOST_LISTED] + more)
