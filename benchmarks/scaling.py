"""Two threads against one, and an estimate for many workers from measured subtree times."""

import argparse
import heapq
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from unittest import mock

import datasets
from joblib import Parallel
from reporting import Table, duration, print_environment
from threadpoolctl import threadpool_limits

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._search import parallel

# Data, tolerance and bound.
CASES = [
    ("ozone44", 0.02, "auto"),
    ("diabetes64", 0.01, "none"),
    ("caravan", 0.02, "diagonal"),
    ("alzheimer", 0.04, "block"),
    ("ames_onehot", 0.08, "auto"),
]
LONG_CASE = ("alzheimer", 0.03, "auto")
WORKERS = (16, 128)
RACE_SECONDS = 0.3
LATENCY = 0.01  # seconds from a result to the start of its pieces: joblib polls this often

Place = tuple[int, ...]


def seconds_to_fit(name: str, tolerance: float, bound: str, n_jobs: int) -> float:
    X, y = datasets.load(name)
    start = time.perf_counter()
    model = MinCardinalityRegressor(tolerance, bound=bound, n_jobs=n_jobs, time_limit=None)
    model.fit(X, y)
    assert model.status_ == "optimal"
    return time.perf_counter() - start


def seconds_for_two_fits(*case: Any) -> float:
    """Side by side, with nothing to share: the most that two threads give on this machine."""
    with ThreadPoolExecutor(2) as pool:
        return statistics.mean(pool.map(lambda _: seconds_to_fit(*case, 1), range(2)))


def subtree_times(case: Any, workers: int) -> tuple[list[dict], float]:
    """Split as for this many workers, but run one task at a time. Also returns the other time."""
    searches: list[dict[Place, float]] = []
    run_task = parallel.run_task

    def timed(task: parallel.Task) -> parallel.Result:
        start = time.perf_counter()
        result = run_task(task)
        searches[-1][task.subtree.place] = time.perf_counter() - start
        return result

    def one_at_a_time(*_: Any) -> Any:
        searches.append({})
        return Parallel(n_jobs=1, return_as="generator")

    with (
        mock.patch.object(parallel, "run_task", timed),
        mock.patch.object(parallel, "open_workers", one_at_a_time),
    ):
        total = seconds_to_fit(*case, workers)
    return searches, total - sum(sum(times.values()) for times in searches)


def makespan(times: dict[Place, float], workers: int) -> float:
    """Each task goes to the first free worker, once the task it was split from has returned."""
    pieces: dict[Place, list[Place]] = {}
    for place in times:
        pieces.setdefault(place[:-1], []).append(place)
    ready, free_at = [(0.0, place) for place in pieces[()]], [0.0] * workers
    while ready:
        available, place = heapq.heappop(ready)
        end = max(available, free_at[0]) + times[place]
        heapq.heapreplace(free_at, end)
        for piece in pieces.get(place, []):
            heapq.heappush(ready, (end + LATENCY, piece))
    return max(free_at)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print_environment("joblib")

    headings = (
        "data",
        "tolerance",
        "bound",
        "one thread",
        "two threads",
        "speed-up",
        "separate fits",
    )
    table = Table("Threads", *headings)
    for case in [*CASES, LONG_CASE]:
        runs = [
            (seconds_to_fit(*case, 1), seconds_to_fit(*case, 2), seconds_for_two_fits(*case))
            for _ in range(1 if case == LONG_CASE else repeats)
        ]
        one, two, apart = map(statistics.median, zip(*runs, strict=True))
        table.row(*case, duration(one), duration(two), f"{one / two:.2f}", f"{2 * one / apart:.2f}")

    table = Table(f"Estimate for {LONG_CASE}", "workers", "subtrees", "estimated speed-up")
    for workers in WORKERS:
        searches, other = subtree_times(LONG_CASE, workers)
        # The main thread's side work runs beside the workers, but the race and each start do not.
        serial_start = min(other, RACE_SECONDS + 0.05 * len(searches))
        estimate = max(other, serial_start + sum(makespan(t, workers) for t in searches))
        table.row(workers, sum(map(len, searches)), f"{one / estimate:.0f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
