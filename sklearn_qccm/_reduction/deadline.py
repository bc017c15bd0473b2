"""The time limit, as it applies before the search starts."""

import math
import time

# However short the limit, the reduction gets this many seconds: without it there is no model.
LEAST_SECONDS = 2.0


class Deadline:
    """Starts when it is made. Long steps work in pieces, and call `check` before each."""

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit = time_limit
        seconds = math.inf if time_limit is None else max(time_limit, LEAST_SECONDS)
        self._end = time.monotonic() + seconds

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise TimeoutError(
                f"time_limit={self._time_limit} ran out while the data was still being factorised, "
                "so there is no model to return. Raise time_limit (None is no limit), or use "
                "fewer rows or columns."
            )


NO_DEADLINE = Deadline(None)
