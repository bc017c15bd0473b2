"""Run by okridge_tree.py in OKRidge's environment: reads a task, and writes the answer."""

import gc
import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from okridge.node import Node
from okridge.tree import BNBTree
from threadpoolctl import threadpool_limits

# On singular data, version 0.1.1 tunes its step size through a method that it does not have.
# Its search calls lower_solve_fast in the same place, with the same arguments.
if not hasattr(Node, "lower_solve"):
    Node.lower_solve = Node.lower_solve_fast


def warm_up() -> None:
    """A tiny search, so that nothing is loaded for the first time while the clock runs."""
    table = np.random.default_rng(0).standard_normal((20, 6))
    BNBTree(table[:, 1:], table[:, 0], lambda2=1.0).solve(2)


def main(task_file: str, answer_file: str) -> None:
    task = np.load(task_file)
    size, gap, time_limit = int(task["size"]), float(task["gap"]), float(task["time_limit"])
    warm_up()
    gc.freeze()  # It collects garbage at every node, and need not scan its imports each time.
    tree = BNBTree(task["X"], task["y"], lambda2=float(task["alpha"]))  # forms X'X; not timed
    start = perf_counter()
    objective, coef, gap, _, _ = tree.solve(size, gap_tol=gap, time_limit=time_limit)
    seconds = perf_counter() - start
    columns = np.flatnonzero(coef).tolist()
    answer = {"columns": columns, "objective": objective, "gap": gap, "seconds": seconds}
    Path(answer_file).write_text(json.dumps(answer))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
