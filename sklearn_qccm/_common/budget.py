"""What a fit may still use: time, nodes and counted work, until Ctrl-C."""

import math
import time
from typing import Any

from .status import Status

NO_LIMIT = 2**62  # on nodes or on work; the compiled core can hold it
LEAST_SET_UP_SECONDS = 2.0  # however short the time limit: without the set-up there is no model


class Budget:
    """Starts when it is made. What a part of it spends is spent by the whole as well."""

    def __init__(
        self, seconds: float | None = None, nodes: int | None = None, work: int | None = None
    ) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._most_nodes = NO_LIMIT if nodes is None else min(int(nodes), NO_LIMIT)
        self._most_work = NO_LIMIT if work is None else work
        self._started = time.monotonic()
        self._whole: Budget | None = None
        self._is_interrupted = False
        self.nodes = self.work = 0

    def part(
        self,
        share: float = 1.0,
        *,
        seconds: float | None = None,
        nodes: int | None = None,
        work: int | None = None,
    ) -> "Budget":
        """This share of the time and nodes that are left, and no more than the limits given."""
        most_nodes = self.nodes_left()
        if share < 1 and most_nodes < NO_LIMIT // 2:
            most_nodes = math.ceil(share * most_nodes)
        part = Budget(
            min(math.inf if seconds is None else seconds, share * max(self.seconds_left(), 0)),
            min(nodes or NO_LIMIT, most_nodes),
            work,
        )
        part._whole = self
        return part

    def spend(self, work: int, nodes: int) -> None:
        self.work += work
        self.nodes += nodes
        if self._whole is not None:
            self._whole.spend(work, nodes)

    def interrupt(self) -> None:
        """Stop this budget and its parts, also in other threads."""
        self._is_interrupted = True

    @property
    def is_interrupted(self) -> bool:
        return self._is_interrupted or (self._whole is not None and self._whole.is_interrupted)

    def seconds_left(self) -> float:
        return self._started + self.seconds - time.monotonic()

    def nodes_left(self) -> int:
        return self._most_nodes - self.nodes

    def has_time(self) -> bool:
        return self.seconds_left() > 0 and not self.is_interrupted

    def stopped(self) -> Status | None:
        """The status of a search that must stop now, or None."""
        if self.is_interrupted:
            return Status.INTERRUPTED
        if self.nodes_left() <= 0:
            return Status.NODE_LIMIT
        if self.seconds_left() <= 0:
            return Status.TIME_LIMIT
        return Status.WORK_LIMIT if self.work >= self._most_work else None

    def cause_of_stop(self, is_finished: bool) -> Status | None:
        """None for a search that finished, unless Ctrl-C came too."""
        if is_finished and not self.is_interrupted:
            return None
        return self.stopped() or Status.TIME_LIMIT

    def check(self) -> None:
        """For the set-up, whose long steps work in pieces and call this before each."""
        if time.monotonic() - self._started > max(self.seconds, LEAST_SET_UP_SECONDS):
            raise TimeoutError(
                f"time_limit={self.seconds:.4g} ran out while the data was still being factorised, "
                "so there is no model to return. Raise time_limit (None is no limit), or use "
                "fewer rows or columns. With more columns than rows, an alpha above 0 makes the "
                "set-up quick."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process has another clock, so it gets what is left."""
        seconds = 0.0 if self.is_interrupted else self.seconds_left()
        return Budget, (seconds, self.nodes_left(), self._most_work - self.work)


UNLIMITED = Budget()  # for a set-up, which spends nothing
