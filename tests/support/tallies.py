"""Reads what `verbose=2` prints about the tasks of a search."""

import contextlib
import io
import re
from collections import Counter, defaultdict

ROW = re.compile(r"^([a-z ]+?) +([\d,]+) +([\d,]+) +([\d,]+) +([\d,]+)$", re.MULTILINE)
# So short that small problems pause, and are split among workers, many times.
TINY_STEPS = {
    "hand_out_work": 0,
    "step": 20_000,
    "first_step": 5_000,
    "longest_remote_step": 100_000,
    "work_before_workers": 5_000,
}


def tallied(call):
    """The result of a call with verbose=2, and its counts by heading and task."""
    with contextlib.redirect_stderr(io.StringIO()) as log:
        result = call()
    counts = defaultdict(Counter)
    for task, *cells in ROW.findall(log.getvalue()):
        for heading, cell in zip(("work", "nodes", "wins", "on workers"), cells, strict=True):
            counts[heading][task] += int(cell.replace(",", ""))
    return result, counts


def tallied_fit(model, *data):
    return tallied(lambda: model.set_params(verbose=2).fit(*data))[1]


def trees_on_workers(counts):
    return sum(count for task, count in counts["on workers"].items() if task.endswith("tree"))
