"""What `verbose` shows: a live line, and from 2 on what each task has done."""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

from .._common.durations import roughly
from .._common.streams import has_stderr
from .context import Tally

LIVE_INTERVAL = 0.2  # seconds
LOG_INTERVALS = (1.0, 30.0)  # the first and the longest


def _is_terminal(stream: Any) -> bool:
    return hasattr(stream, "isatty") and bool(stream.isatty())


class Progress:
    """Redraws one line on a terminal or in a notebook; in a log file, adds a line now and then."""

    def __init__(self, verbose: bool | int, tallies: Mapping[str, Tally]) -> None:
        self._verbose, self._tallies = int(verbose) if has_stderr() else 0, tallies
        self._bar: Any = None
        self._is_live = self._verbose and ("ipykernel" in sys.modules or _is_terminal(sys.stderr))
        self._interval = LIVE_INTERVAL if self._is_live else LOG_INTERVALS[0]
        self._started = self._shown = time.monotonic()
        self._label = ""

    def begin_part(self, label: str) -> None:
        """For one of many searches, which is shown under this label, and only if it is long."""
        self._label = f"{label}: "
        self._started = self._shown = time.monotonic()

    def note(self, text: str) -> None:
        """A line that stays."""
        if self._verbose:
            from tqdm import tqdm

            elapsed = tqdm.format_interval(time.monotonic() - self._started)
            tqdm.write(f"{elapsed} {text}", file=sys.stderr)

    def show(
        self,
        text: str,
        seconds_to_go: Callable[[], float | None],
        *,
        last: bool = False,
        is_one_of_many: bool = False,  # the searches of other sizes will follow this one
    ) -> None:
        now = time.monotonic()
        if not self._verbose or not (last or now - self._shown >= self._interval):
            return
        if last and self._label and self._shown == self._started:
            return
        from tqdm import tqdm

        self._shown = now
        line = f"{tqdm.format_interval(now - self._started)} {self._label}{text}"
        if not last and (seconds := seconds_to_go()) is not None:
            line += f", estimate: {roughly(seconds)} to go"
            if is_one_of_many:
                line += " for this size alone"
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
        if last and self._verbose > 1:
            tqdm.write(self._table(), file=sys.stderr)

    def _table(self) -> str:
        lines = [f"{'task':18}{'work':>16}{'nodes':>14}{'wins':>7}{'steps on workers':>18}"]
        lines += [
            f"{name:18}{t.work:16,}{t.nodes:14,}{t.wins:7,}{t.n_on_workers:18,}"
            for name, t in self._tallies.items()
            if t.work
        ]
        return "\n".join(lines)
