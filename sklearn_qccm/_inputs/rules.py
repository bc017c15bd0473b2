"""Reads `requires` and `exclusive` as rules between units, and finds what they force."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .columns import listed
from .hierarchy import read_hierarchy
from .names import NEEDS_NAMES, ColumnFinder, is_collection
from .structure import Structure

REQUIRES_FORMS = 'requires must be "hierarchy", or a dict from a feature to those that it requires'
EXCLUSIVE_FORMS = 'exclusive must be a list of lists of features, such as [["x", "log_x"]]'
EXCLUSIVE_EXAMPLE = 'For one of two, write [["x", "log_x"]].'


@dataclass(frozen=True)
class FeatureRules:
    # As given, over the caller's columns.
    requires: tuple[tuple[int, int], ...]  # each a column, and one that it requires
    exclusive: tuple[tuple[int, ...], ...]

    # The same over units.
    needs: dict[int, set[int]]  # all the others, also through chains
    rivals: tuple[set[int], ...]

    @property
    def linked_units(self) -> set[int]:
        return set(self.needs).union(*self.needs.values(), *self.rivals)

    def with_needs(self, units: Iterable[int]) -> set[int]:
        return {other for unit in units for other in (unit, *self.needs.get(unit, ()))}

    def claim_fields(self) -> dict[str, Any]:
        return {"requires": self.requires, "exclusive": self.exclusive}


def read_rules(
    features: Structure,
    columns: ColumnFinder,
    requires: Any,
    exclusive: Any,
) -> tuple[FeatureRules | None, Structure]:
    """The rules, if there are any; and the structure with all that they force in and out."""
    pairs, lists = _read_requires(requires, columns), _read_exclusive(exclusive, columns)
    if exclusive is not None and len(exclusive) and not lists:
        columns.doubt(
            f"exclusive has no effect, because no list names two features. {EXCLUSIVE_EXAMPLE}"
        )
    if not (pairs or lists):
        return None, features
    unit_of = features.unit_of.tolist()
    rivals = tuple({unit_of[column] for column in members} for members in lists)
    needs = _through_chains([(unit_of[a], unit_of[b]) for a, b in pairs])
    rules = FeatureRules(tuple(pairs), tuple(lists), needs, rivals)
    Contradictions(rules, features, columns).check()
    forced_in = rules.with_needs(features.forced_in)
    out = set(features.forced_out).union(*(r - forced_in for r in rivals if r & forced_in))
    out |= {unit for unit, needed in needs.items() if needed & out}
    return rules, replace(
        features, forced_in=tuple(sorted(forced_in)), forced_out=tuple(sorted(out))
    )


def _read_requires(requires: Any, columns: ColumnFinder) -> list[tuple[int, int]]:
    if isinstance(requires, Mapping):
        pairs = {
            (columns.find("requires", name), needed)
            for name, given in requires.items()
            for needed in columns.find_all("requires", given)
        }
        return sorted((column, needed) for column, needed in pairs if column != needed)
    if requires is None:
        return []
    if not isinstance(requires, str) or requires != "hierarchy":
        error = ValueError if isinstance(requires, str) else TypeError
        raise error(f"{REQUIRES_FORMS}; got {requires!r:.80}.")
    if columns.names is None:
        raise ValueError(
            f'requires="hierarchy" reads the column names, but X has none. {NEEDS_NAMES}'
        )
    hierarchy = read_hierarchy(columns.names)
    if unread := hierarchy.unread:
        columns.doubt(
            f'requires="hierarchy" makes no rule for {listed(unread, len(unread))}. Each is named '
            "like a product or a power, but its factors are not columns of X, or cannot be told "
            'apart. Write a product as "a:b" and a power as "a^2", or give requires as a dict.'
        )
    elif not hierarchy.pairs:
        columns.doubt(
            'requires="hierarchy" has no effect, because no column is named as a product or a '
            'power of others, such as "a b" or "a^2".'
        )
    return hierarchy.pairs


def _read_exclusive(exclusive: Any, columns: ColumnFinder) -> list[tuple[int, ...]]:
    if exclusive is None:
        return []
    is_list = isinstance(exclusive, list | tuple | np.ndarray)
    if not is_list or not all(map(is_collection, exclusive)):
        raise TypeError(f"{EXCLUSIVE_FORMS}; got {exclusive!r:.80}.")
    lists = (tuple(sorted(set(columns.find_all("exclusive", given)))) for given in exclusive)
    return [members for members in dict.fromkeys(lists) if len(members) > 1]


def _through_chains(pairs: list[tuple[int, int]]) -> dict[int, set[int]]:
    direct: dict[int, set[int]] = {}
    for unit, needed in pairs:
        direct.setdefault(unit, set()).add(needed)
    needs = {}
    for unit in direct:
        found, latest = {unit}, {unit}
        while latest := set().union(*(direct.get(other, ()) for other in latest)) - found:
            found |= latest
        needs[unit] = found - {unit}
    return needs


class Contradictions:
    def __init__(self, rules: FeatureRules, features: Structure, columns: ColumnFinder) -> None:
        self._rules, self._features, self._columns = rules, features, columns

    def check(self) -> None:
        rules, features = self._rules, self._features
        out = set(features.forced_out)
        for members in rules.exclusive:
            self._check_groups(members)
        for unit in features.forced_in:
            if lacking := rules.with_needs([unit]) & out:
                raise ValueError(
                    f"force_in holds {self._name(unit)}, which requires "
                    f"{self._name(min(lacking))}, but that is in force_out."
                )
        if clash := self._clash(rules.with_needs(features.forced_in)):
            through = "" if set(clash) <= set(features.forced_in) else ", through requires,"
            raise ValueError(f"force_in brings in{through} {self._both(clash)}.")
        for unit, needed in rules.needs.items():
            if not out & {unit, *needed} and (clash := self._clash({unit, *needed})):
                raise ValueError(
                    f"With requires, {self._name(unit)} brings in {self._both(clash)}. Change one "
                    f"of the rules, or, if it should never enter, name {self._name(unit)} in "
                    "force_out."
                )

    def _check_groups(self, members: tuple[int, ...]) -> None:
        first_of: dict[int, int] = {}
        for column in members:
            unit = int(self._features.unit_of[column])
            if (first := first_of.setdefault(unit, column)) != column:
                names = " and ".join(repr(self._columns.name_of(j)) for j in (first, column))
                raise ValueError(
                    f"exclusive allows only one of {names}, but both are in {self._name(unit)} of "
                    "feature_groups, which enters or leaves whole."
                )

    def _clash(self, units: set[int]) -> list[int]:
        shared = (rivals & units for rivals in self._rules.rivals)
        return next((sorted(found)[:2] for found in shared if len(found) > 1), [])

    def _both(self, clash: list[int]) -> str:
        first, second = map(self._name, clash)
        return f"both {first} and {second}, but exclusive allows only one of them"

    def _name(self, unit: int) -> str:
        columns, labels = self._features.column_numbers([unit]), self._features.group_labels
        if labels is not None and len(columns) > 1:
            return f"the group {labels[unit]!r}"
        name = self._columns.name_of(columns[0])
        return repr(name) if isinstance(name, str) else f"column {name}"
