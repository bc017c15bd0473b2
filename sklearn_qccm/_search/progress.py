"""The live line that `verbose` shows."""

import sys
import time
from collections.abc import Callable
from typing import Any

from .._common.durations import roughly
from .._common.streams import has_stderr

LIVE_INTERVAL = 0.2  # seconds
LOG_INTERVALS = (1.0, 30.0)  # the first and the longest


def _is_terminal(stream: Any) -> bool:
    return hasattr(stream, "isatty") and bool(stream.isatty())


class Progress:
    """Redraws one line on a terminal or in a notebook; in a log file, adds a line now and then."""

    def __init__(self, verbose: bool | int, seconds_to_go: Callable[[], float | None]) -> None:
        self._seconds_to_go = seconds_to_go
        self._verbose = bool(verbose) and has_stderr()
        self._bar: Any = None
        self._is_live = self._verbose and ("ipykernel" in sys.modules or _is_terminal(sys.stderr))
        self._interval = LIVE_INTERVAL if self._is_live else LOG_INTERVALS[0]
        self._started = self._shown = time.monotonic()

    def show(self, text: str, *, last: bool = False, is_one_of_many: bool = False) -> None:
        """`is_one_of_many` says that the searches of other sizes will follow this one."""
        now = time.monotonic()
        if not self._verbose or not (last or now - self._shown >= self._interval):
            return
        from tqdm import tqdm

        self._shown = now
        line = f"{tqdm.format_interval(now - self._started)} {text}"
        if not last and (seconds := self._seconds_to_go()) is not None:
            line += f", estimate: {roughly(seconds)} to go"
            line += " for this size alone" * is_one_of_many
        if not self._is_live:
            tqdm.write(line, file=sys.stderr)
            self._interval = min(1.5 * self._interval, LOG_INTERVALS[1])
        elif self._bar is None:
            self._bar = tqdm(desc=line, bar_format="{desc}", file=sys.stderr)
        else:
            self._bar.set_description_str(line)
        if last and self._bar is not None:
            self._bar.close()
            self._bar = None
