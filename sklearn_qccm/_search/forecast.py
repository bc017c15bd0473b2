"""Foretells the work of a claim from that of easier ones. It grows about exponentially."""

import math
from typing import NamedTuple

LEAST_NODES = 30  # a claim that took fewer was settled near the root, which hides the growth
SPAN = 4  # the latest claims, over which the growth is measured
LEAST_GROWTH_SEEN = 2.0  # from the first of them to the last
FURTHEST_REACH = 1e4  # in times the work of the last; a small error in the growth is then large


class Proved(NamedTuple):
    level: float
    work: int


class Forecast:
    def __init__(self, least_work: int) -> None:
        self._least_work = least_work
        self._proved: list[Proved] = []

    def note(self, level: float, work: int, nodes: int) -> None:
        if work >= self._least_work and nodes >= LEAST_NODES:
            easier = [proved for proved in self._proved if proved.level < level]
            self._proved = [*easier, Proved(level, work)][-SPAN:]

    def work_to_go(self, levels: tuple[float, ...], done: int) -> float | None:
        """For these levels, of which the first has had some work. None unless it can be trusted.

        A search that has outlasted its forecast is taken to be half done.
        """
        if len(self._proved) < 2 or not levels:
            return None
        first, last = self._proved[0], self._proved[-1]
        rate = math.log(last.work / first.work) / (last.level - first.level)
        reach = rate * (levels[-1] - last.level)
        if last.work < LEAST_GROWTH_SEEN * first.work or reach > math.log(FURTHEST_REACH):
            return None
        now, *later = (last.work * math.exp(rate * (level - last.level)) for level in levels)
        return max(now - done, done) + sum(later)
