"""How the caller's columns, the *features*, become the columns of numbers that are fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.arrays import Ints

MISSING_NAME = "(missing)"


@dataclass(frozen=True)
class Number:
    """One column, followed by an indicator of its missing values if it had any in training."""

    mean: float = 0.0  # what fills a missing value
    has_missing: bool = False

    @property
    def width(self) -> int:
        return 1 + self.has_missing

    def column_names(self, name: str) -> list[str]:
        return [name, f"{name} {MISSING_NAME}"][: self.width]

    def as_claimed(self) -> float | None:
        return self.mean if self.has_missing else None


@dataclass(frozen=True)
class Category:
    """An indicator for each level. With no levels it is never read, and is one column of zeros."""

    levels: tuple[str | None, ...] = ()  # None stands for missing
    shares: tuple[float, ...] = ()  # of the training weight; also the code of an unseen level

    @property
    def width(self) -> int:
        return len(self.levels) or 1

    def column_names(self, name: str) -> list[str]:
        names = [f"{name} {MISSING_NAME}" if at is None else f"{name}={at}" for at in self.levels]
        return names or [name]

    def as_claimed(self) -> tuple[str | None, ...]:
        return self.levels


@dataclass(frozen=True)
class Encoding:
    """A table of numbers that may not be missing needs none: None stands for that throughout."""

    features: tuple[Number | Category, ...]
    missing: str = "error"

    @classmethod
    def of_numbers(cls, n_features: int) -> "Encoding":
        return cls((Number(),) * n_features)

    @property
    def feature_of(self) -> Ints:
        """By column."""
        widths = [feature.width for feature in self.features]
        return np.repeat(np.arange(len(widths), dtype=np.intc), widths)

    def spans(self) -> Iterator[tuple[Number | Category, slice]]:
        """Each feature, with its columns."""
        start = 0
        for feature in self.features:
            yield feature, slice(start, start + feature.width)
            start += feature.width

    def with_zero_means(self) -> "Encoding":
        zeroed = (replace(f, mean=0.0) if isinstance(f, Number) else f for f in self.features)
        return Encoding(tuple(zeroed), self.missing)

    def only(self, places: Sequence[int]) -> "Encoding":
        return Encoding(tuple(self.features[place] for place in places), self.missing)


def column_names(
    encoding: Encoding | None, feature_names: Sequence[Any] | None, n_features: int
) -> tuple[str, ...]:
    """One for each coefficient. Features without names are x0, x1 and so on, as in scikit-learn."""
    names = [f"x{j}" for j in range(n_features)] if feature_names is None else feature_names
    if encoding is None:
        return tuple(names)
    pairs = zip(encoding.features, names, strict=True)
    return tuple(column for feature, name in pairs for column in feature.column_names(name))
