"""Counts the time, nodes and work of a run, and says when it must stop."""

import math
import time

from .._common.status import Status
from .._core.problem import Problem
from .._inputs.settings import Settings

# The core hands control back after this much work, which is how the time and Ctrl-C are noticed.
SLICE = 20_000_000
NO_NODE_LIMIT = 2**62
USUAL_PACE = 1e-9  # seconds for each unit of work

# Picking up a paused search costs about this much for each entry of the Gram matrix. That matters
# only past a few hundred columns, and must not make a slice outlast a time limit.
RESTART_WORK_PER_ENTRY = 50
FEWEST_RESTART_COLUMNS = 200
MOST_RESTART_COLUMNS = 2000


def restart_work(problem: Problem) -> int:
    """To add to a slice of a large problem, which would otherwise go to picking up the search."""
    if problem.n_columns < FEWEST_RESTART_COLUMNS:
        return 0
    return RESTART_WORK_PER_ENTRY * min(problem.n_columns, MOST_RESTART_COLUMNS) ** 2


class Effort:
    def __init__(self, settings: Settings) -> None:
        self.time_limit = math.inf if settings.time_limit is None else float(settings.time_limit)
        self.max_nodes = min(int(settings.max_nodes or NO_NODE_LIMIT), NO_NODE_LIMIT)
        self.work = 0
        self.interrupted = False
        self.renew()

    def renew(self, time_limit: float | None = None) -> None:
        """Start the clock and the count of nodes afresh, with a new time limit if one is given."""
        self.time_limit = self.time_limit if time_limit is None else time_limit
        self.started = time.monotonic()
        self.nodes = 0
        self.work_to_go: float | None = None  # an estimate, from the search that is under way
        self._work_before, self._search_began = self.work, math.inf
        self._last_spent = self.started

    def spend(self, work: int, nodes: int) -> None:
        self._last_spent = time.monotonic()
        if self._search_began == math.inf:  # The set-up says nothing of the search's pace.
            self._work_before, self._search_began = self.work + work, self._last_spent
        self.work += work
        self.nodes += nodes

    def seconds_left(self) -> float:
        return self.started + self.time_limit - time.monotonic()

    def seconds_to_go(self) -> float | None:
        """An estimate of what the search still needs, at its pace so far."""
        if self.work_to_go is None:
            return None
        if (done := self.work - self._work_before) < SLICE:
            return self.work_to_go * USUAL_PACE
        return self.work_to_go * (self._last_spent - self._search_began) / done

    def nodes_left(self) -> int:
        return self.max_nodes - self.nodes

    def stopped(self) -> Status | None:
        """The status of a run that must stop now, or None."""
        if self.interrupted:
            return Status.INTERRUPTED
        if self.nodes_left() <= 0:
            return Status.NODE_LIMIT
        return Status.TIME_LIMIT if self.seconds_left() <= 0 else None
