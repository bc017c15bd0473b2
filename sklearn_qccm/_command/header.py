"""Finds a column by the name that the reader for the fit gave it."""

import unicodedata
from collections import Counter
from functools import cached_property


class Header:
    def __init__(self, cells: list[str], line: int) -> None:
        self.cells, self.line = cells, line

    def places_of(self, name: str) -> list[int]:
        """Outer spaces, and upper and lower case, count only where they tell columns apart."""
        spellings = zip((name, _tidy(name), _tidy(name).casefold()), self._places, strict=True)
        return next((places[key] for key, places in spellings if key in places), [])

    def place_of(self, name: str) -> int:
        if len(places := self.places_of(name)) > 1:
            raise ValueError(f"The header on line {self.line} has {name!r} more than once.")
        return places[0]

    @cached_property
    def _places(self) -> list[dict[str, list[int]]]:
        """By the exact name, by the name without outer spaces, and by that in lower case."""
        exact: dict[str, list[int]] = {}
        for names in (_as_in_polars(self.cells), _as_in_pandas(self.cells)):
            for place, name in enumerate(names):
                exact.setdefault(name, [place])
        tidy: dict[str, list[int]] = {}
        folded: dict[str, list[int]] = {}
        for place, name in enumerate(map(_tidy, self.cells)):
            tidy.setdefault(name, []).append(place)
            folded.setdefault(name.casefold(), []).append(place)
        return [exact, tidy, folded]


def _as_in_polars(cells: list[str]) -> list[str]:
    """A second "a" is "a_duplicated_0"."""
    names, n_before = [], Counter[str]()
    for cell in cells:
        names.append(f"{cell}_duplicated_{n_before[cell] - 1}" if n_before[cell] else cell)
        n_before[cell] += 1
    return names


def _as_in_pandas(cells: list[str]) -> list[str]:
    """A blank in place 3 is "Unnamed: 3". A second "a" is "a.1", or "a.2" if that is taken."""
    names = [cell or f"Unnamed: {place}" for place, cell in enumerate(cells)]
    taken, n_before = set(names), Counter[str]()
    for place, name in enumerate(names):
        if number := n_before[name]:
            while f"{name}.{number}" in taken:
                number += 1
            names[place] = f"{name}.{number}"
            taken.add(names[place])
        n_before[name] = number + 1
    return names


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()
