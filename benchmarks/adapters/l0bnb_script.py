"""Run by l0bnb_tree.py in L0BnB's environment: reads a task, and writes the answer.

Without arguments, it only fills Numba's cache.
"""

import json
import sys
from pathlib import Path
from time import perf_counter

import numba
import numpy as np
from l0bnb import BNBTree
from numba.core.event import install_timer
from threadpoolctl import threadpool_limits


def warm_up() -> None:
    """A tiny search, with the real one's types and layout, so that its code is compiled."""
    table = np.asfortranarray(np.random.default_rng(0).standard_normal((20, 31)))
    BNBTree(table[:, 1:], table[:, 0]).solve(1.0, 1.0, 5.0, warm_start=np.eye(30)[0])


def main(task_file: str, answer_file: str) -> None:
    task = np.load(task_file)
    l0, l2, big_m = float(task["l0"]), float(task["l2"]), float(task["big_m"])
    gap, time_limit, start_at = float(task["gap"]), float(task["time_limit"]), task["start_at"]
    tree = BNBTree(np.asfortranarray(task["X"]), task["y"])  # takes the norms; not timed
    compiling: list[float] = []  # whatever the warm-up did not reach
    with install_timer("numba:compiler_lock", compiling.append):
        start = perf_counter()
        found = tree.solve(l0, l2, big_m, gap_tol=gap, warm_start=start_at, time_limit=time_limit)
        seconds = perf_counter() - start
    # It does not update its gap when it runs out of nodes.
    is_exhausted = tree.bfs_queue.empty() and tree.dfs_queue.empty()
    answer = {
        "columns": np.flatnonzero(found.beta).tolist(),
        "objective": found.cost,
        "gap": 0.0 if is_exhausted and found.gap > gap else found.gap,
        "seconds": seconds - sum(compiling),
    }
    Path(answer_file).write_text(json.dumps(answer))


if __name__ == "__main__":
    numba.set_num_threads(1)
    with threadpool_limits(1):
        warm_up()
        if sys.argv[1:]:
            main(*sys.argv[1:])
