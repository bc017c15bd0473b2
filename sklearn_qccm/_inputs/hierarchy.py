"""Reads from the names of polynomial terms, such as "a^2 b", which terms each one requires."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

Powers = frozenset[tuple[str, int]]  # each a variable, and its exponent

# Formulas write a sign. In "Q1: age" the colon is punctuation.
SIGN = re.compile(r"(?<!\*)\*(?!\*)|:(?! )|(?<= ):|\u00d7")
# PolynomialFeatures writes a space, but so do people within one name.
SIGN_OR_SPACE = re.compile(rf"{SIGN.pattern}| ")
POWER_FORMS = [
    re.compile(form, re.DOTALL)
    for form in (
        r"(.+)(?:\^|\*\*) ?([1-9]\d{0,2})",
        r"(?:np\.|numpy\.)?pow(?:er)?\((.+), ?([1-9]\d{0,2})\)",
    )
]
SUPERSCRIPTS = str.maketrans({"\u00b2": "^2", "\u00b3": "^3"})
AS_IS = re.compile(r"I\((.*)\)", re.DOTALL)
BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
LEVEL = re.compile(r"\[.*\]$", re.DOTALL)  # as patsy writes it: am[T.1], or am[0]
STEP_PREFIX = re.compile(r".*?__", re.DOTALL)  # ColumnTransformer adds it to the first factor only


class Hierarchy(NamedTuple):
    # A term, and one that divides it. Its other divisors follow through chains.
    pairs: list[tuple[int, int]]
    unread: list[str]  # names that look like products or powers, but got no rule


class Reading(NamedTuple):
    """A way to read a name as a product. One that needs fewer guesses is better."""

    powers: Counter[str]
    n_new: int = 0  # factors that no column or shorter term has
    n_respelled: int = 0  # factors that are found only without their outer spaces

    @property
    def guesses(self) -> tuple[int, int]:
        return self.n_new, self.n_respelled

    def times(self, other: "Reading") -> "Reading":
        n_new, n_respelled = self.n_new + other.n_new, self.n_respelled + other.n_respelled
        return Reading(self.powers + other.powers, n_new, n_respelled)


def read_hierarchy(names: Sequence[str]) -> Hierarchy:
    terms = Terms(names)
    pairs, unread = [], []
    for column, name in enumerate(names):
        divisors = terms.nearest_divisors(column)
        pairs += [(column, divisor) for divisor in sorted(divisors)]
        if not divisors and terms.looks_composite(column):
            unread.append(name)
    return Hierarchy(pairs, unread)


class Terms:
    """Each column as a product of *variables*, which need not be columns themselves."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._known: dict[str, tuple[str, int]] = {}  # by name: a variable, and a power of it
        self._by_bare_name: dict[str, str] = {}
        self._whole_names: set[str] = set()  # such as "time:s", with a sign but no known factor
        self._powers: dict[int, Powers] = {}
        self._column_of: dict[Powers, int] = {}
        self._columns_without_levels: dict[Powers, list[int]] = {}
        # Factors have shorter names than their products.
        for column in sorted(range(len(names)), key=lambda j: (len(names[j]), " " in names[j])):
            self._add(column)
        self._bases = {base for term in self._column_of for base, power in term if power > 1}

    def _add(self, column: int) -> None:
        name = self._names[column]
        reading = self._read(name, _prefix_of(name))
        if reading is None or reading.powers.total() == 1:
            reading = Reading(Counter([_variable(name)]))
        elif len(reading.powers) > 1 and not any(map(self._is_column, reading.powers)):
            self._whole_names.add(name)
            self._column_of.setdefault(frozenset({(name, 1)}), column)
        for variable in reading.powers:
            self._known.setdefault(variable, (variable, 1))
            self._by_bare_name.setdefault(variable.strip(), variable)
        if len(reading.powers) == 1:
            self._known[_variable(name)] = reading.powers.most_common()[0]
        self._powers[column] = powers = frozenset(reading.powers.items())
        self._column_of.setdefault(powers, column)
        self._columns_without_levels.setdefault(_without_levels(powers), []).append(column)

    def _is_column(self, variable: str) -> bool:
        return frozenset({(variable, 1)}) in self._column_of

    def _read(self, name: str, prefix: str) -> Reading | None:
        """Names may hold spaces and signs themselves, so each is tried as the end of a factor."""
        best = {0: Reading(Counter())}  # by where the next factor starts
        for end in [*(mark.start() for mark in SIGN_OR_SPACE.finditer(name)), len(name)]:
            readings = []
            for start, so_far in best.items():
                neighbours = name[max(start - 1, 0) : start] + name[end : end + 1]
                if factor := self._factor(name[start:end], prefix, neighbours):
                    readings.append(so_far.times(factor))
            if readings:
                best[end + 1] = min(readings, key=lambda reading: reading.guesses)
        return best.get(len(name) + 1)

    def _factor(self, text: str, prefix: str, neighbours: str) -> Reading | None:
        """`neighbours` are the signs or spaces on each side of the text."""
        base, exponent = _as_power(text.strip())
        for written, power in [(text, 1), _as_power(text)]:
            for name in (_variable(prefix + written), _variable(written)):
                if name in self._known:
                    variable, own_power = self._known[name]
                    return Reading(Counter({variable: own_power * power}))
                if name in self._whole_names and not neighbours.strip():
                    return Reading(Counter({name: power}))
        for written, power in [(text.strip(), 1), (base.strip(), exponent)]:
            for name in (_variable(prefix + written), _variable(written)):
                if name in self._by_bare_name:
                    return Reading(Counter({self._by_bare_name[name]: power}), n_respelled=1)
        if (wrapped := AS_IS.fullmatch(text.strip())) and _is_one_factor(text):
            return self._read(wrapped[1], prefix)
        # A space does not show where an unknown factor ends.
        if " " in neighbours or not base.strip() or not _is_one_factor(base):
            return None
        if exponent > 1 and self._has_known_word(base.strip(), prefix):
            return None  # In "a b^2" the power may belong to b alone.
        name = _variable(prefix + base.strip().removeprefix(prefix))
        return Reading(Counter({name: exponent}), n_new=1)

    def _has_known_word(self, name: str, prefix: str) -> bool:
        """Whether what stands before or after one of its spaces is a variable, or its power."""
        spaces = (place for place, letter in enumerate(name) if letter == " ")
        parts = (part for place in spaces for part in (name[:place], name[place + 1 :]))
        bases = (_variable(_as_power(part.strip())[0]) for part in parts)
        return any({base, prefix + base} & self._by_bare_name.keys() for base in bases)

    def looks_composite(self, column: int) -> bool:
        """A name that has a power of its own is a variable, whatever it looks like."""
        name = self._names[column]
        if _variable(name) in self._bases:
            return False
        bare = re.sub(r"\[.*?\]", "", name).strip()
        has_sign = SIGN.search(bare) or re.search(r"\^|\*\*|\b(square|pow|power)\(", bare)
        is_power = _as_power(bare)[1] > 1
        return bool(has_sign) or is_power or self._has_known_word(bare, _prefix_of(name))

    def nearest_divisors(self, column: int) -> set[int]:
        """Those of one degree less. Where X lacks one, its own divisors take its place."""
        found: set[int] = set()
        waiting, seen = [self._powers[column]], set[Powers]()
        while waiting:
            for lower in set(_one_degree_less(waiting.pop())) - seen:
                seen.add(lower)
                if lower in self._column_of:
                    found.add(self._column_of[lower])
                elif ":" in self._names[column] and (
                    # The baseline level am[0] has no column. The other levels stand for it.
                    others := self._columns_without_levels.get(_without_levels(lower))
                ):
                    found.update(others)
                else:
                    waiting.append(lower)
        return found


def _prefix_of(name: str) -> str:
    return found[0] if (found := STEP_PREFIX.match(name)) else ""


def _variable(name: str) -> str:
    """patsy writes one level as am[T.1] or as am[1], depending on the other terms."""
    return name.replace("[T.", "[")


def _as_power(text: str) -> tuple[str, int]:
    """The base and the exponent, which is 1 if none is written."""
    spelled = text[:-1] + text[-1:].translate(SUPERSCRIPTS)
    for form in POWER_FORMS:
        if power := form.fullmatch(spelled):
            return power[1], int(power[2])
    return text, 1


def _is_one_factor(text: str) -> bool:
    """Its brackets are balanced, and it has no sign outside them."""
    while BRACKETS.search(text):
        text = BRACKETS.sub("", text)
    return not (SIGN.search(text) or set(text) & set("()[]"))


def _without_levels(powers: Powers) -> Powers:
    merged: Counter[str] = Counter()
    for variable, exponent in powers:
        merged[LEVEL.sub("", variable)] += exponent
    return frozenset(merged.items())


def _one_degree_less(powers: Powers) -> Iterator[Powers]:
    for variable, _ in powers:
        yield frozenset((Counter(dict(powers)) - Counter([variable])).items())
