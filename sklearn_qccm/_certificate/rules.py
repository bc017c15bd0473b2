"""The claim's rules between features, over units."""

from typing import NamedTuple

import numpy as np

from .claim import Claim
from .system import Indices


class Rules(NamedTuple):
    requires: list[tuple[int, int]]  # each a unit, and one that it requires
    exclusive: list[set[int]]

    @classmethod
    def of(cls, claim: Claim, unit_of: Indices) -> "Rules":
        units = unit_of.tolist()
        pairs = [(units[column], units[needed]) for column, needed in claim.requires]
        pairs = [(unit, needed) for unit, needed in pairs if unit != needed]
        return cls(pairs, [{units[column] for column in listed} for listed in claim.exclusive])

    def allow(self, units: set[int]) -> bool:
        has_needs = all(needed in units for unit, needed in self.requires if unit in units)
        return has_needs and all(len(units & listed) < 2 for listed in self.exclusive)

    def are_linked(self, n_units: int) -> np.ndarray:
        """By unit: whether any rule names it."""
        named = set[int]().union(*self.requires, *self.exclusive)
        return np.isin(np.arange(n_units), list(named))


NO_RULES = Rules([], [])
