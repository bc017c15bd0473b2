"""Counts the time, nodes and work of a run against its limits."""

import math
import time

from .._core.problem import Problem
from .._inputs.settings import Settings

# The core hands control back after this much work, which is how limits and Ctrl-C are noticed.
SLICE = 20_000_000
NO_NODE_LIMIT = 2**62


def restart_work(problem: Problem) -> int:
    """To add to a slice of a large problem, which would otherwise go to picking up the search."""
    return 0 if problem.n_columns < 200 else 50 * min(problem.n_columns, 2048) ** 2


class Effort:
    def __init__(self, settings: Settings) -> None:
        self.time_limit = math.inf if settings.time_limit is None else float(settings.time_limit)
        self.max_nodes = min(int(settings.max_nodes or NO_NODE_LIMIT), NO_NODE_LIMIT)
        self.work = 0
        self.interrupted = False
        self.renew()

    def renew(self) -> None:
        """Start the limits afresh."""
        self.started = time.monotonic()
        self.nodes = 0

    def spend(self, work: int, nodes: int) -> None:
        self.work += work
        self.nodes += nodes

    def seconds_left(self) -> float:
        return self.started + self.time_limit - time.monotonic()

    def nodes_left(self) -> int:
        return self.max_nodes - self.nodes

    def stopped(self) -> str | None:
        """The status of a run that must stop now, or None."""
        if self.interrupted:
            return "interrupted"
        if self.nodes_left() <= 0:
            return "node_limit"
        return "time_limit" if self.seconds_left() <= 0 else None
