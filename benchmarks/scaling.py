"""Two threads against one, and a simulation of many workers from measured job times.

Run it in a default environment: users do not limit BLAS's threads either.
"""

import argparse
import heapq
import itertools
import pickle
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from unittest import mock

import datasets
import distributed
import joblib
from reporting import Table, duration, print_environment

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._search import schedule
from sklearn_qccm._search.workers import Workers

# Data, tolerance and bound.
CASES = [
    ("ozone44", 0.02, "auto"),
    ("diabetes64", 0.01, "none"),
    ("caravan", 0.02, "diagonal"),
    ("alzheimer", 0.04, "block"),
    ("alzheimer", 0.03, "auto"),
]
LONG_CASE = ("ames_onehot", 0.03, "auto")  # over a minute on one thread
WORKERS = (16, 128)
LATENCY = 0.01  # seconds for a job's way to a worker and back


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


class SimulatedCluster(Workers):
    """Runs each job at once, but returns the results when and as many workers would.

    The main thread's own time counts in full, pickling included.
    """

    shares_memory = False

    def __init__(self, shared: Any, count: int) -> None:
        super().__init__(shared, count)
        self.capacity = 2 * count  # as on Dask
        self._free_at, self._order = [0.0] * count, itertools.count()
        self._ends: list[tuple[float, int]] = []
        self.saved = 0.0  # the real clock less the simulated one
        self.n_jobs = 0

    def submit(self, job: Any, ticket: Any) -> None:
        packed, start = pickle.dumps(job), time.perf_counter()
        result = pickle.dumps(pickle.loads(packed)(self._shared))
        seconds = time.perf_counter() - start
        end = max(start - self.saved + LATENCY / 2, self._free_at[0]) + seconds
        heapq.heapreplace(self._free_at, end)
        heapq.heappush(self._ends, (end + LATENCY / 2, key := next(self._order)))
        self._jobs[key] = (ticket, result)
        self.saved, self.n_jobs = self.saved + seconds, self.n_jobs + 1

    def next_result(self, patience: Any) -> tuple[Any, Any] | None:
        if not (self._ends and patience.has_time()):
            return None
        end, key = heapq.heappop(self._ends)
        self.saved = min(self.saved, time.perf_counter() - end)
        ticket, result = self._jobs.pop(key)
        return ticket, pickle.loads(result)


def simulate(case: Any, count: int) -> tuple[float, int]:
    """The seconds of a fit on this many workers, and its number of jobs."""
    clusters = []

    def open_cluster(_: int, shared: Any) -> Workers:
        clusters.append(SimulatedCluster(shared, count))
        return clusters[-1]

    with mock.patch.object(schedule, "open_workers", open_cluster):
        seconds = seconds_to_fit(*case, 1)
    return seconds - clusters[0].saved, clusters[0].n_jobs


def threads(repeats: int) -> None:
    headings = ("one thread", "cores it used", "two threads", "speed-up", "separate fits")
    table = Table("Threads", "data", "tolerance", "bound", *headings)
    for case in CASES:
        datasets.load(case[0])
        runs = []
        for _ in range(repeats):
            before, one = time.process_time(), seconds_to_fit(*case, 1)
            cores = (time.process_time() - before) / one
            runs.append((one, cores, seconds_to_fit(*case, 2), seconds_for_two_fits(*case)))
        one, cores, two, apart = map(statistics.median, zip(*runs, strict=True))
        ratios = f"{one / two:.1f}", f"{2 * one / apart:.1f}"
        table.row(*case, duration(one), f"{cores:.1f}", duration(two), *ratios)


def clusters() -> None:
    table = Table(f"Clusters, on {LONG_CASE}", "workers", "jobs", "time", "speed-up")
    datasets.load(LONG_CASE[0])
    table.row("1", "", duration(one := seconds_to_fit(*LONG_CASE, 1)), "")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        client.run(lambda: __import__("sklearn_qccm").__version__)  # The import is not timed.
        seconds = seconds_to_fit(*LONG_CASE, -1)
    table.row("2 Dask processes", "", duration(seconds), f"{one / seconds:.1f}")
    for count in WORKERS:
        seconds, n_jobs = simulate(LONG_CASE, count)
        table.row(f"{count}, simulated", n_jobs, duration(seconds), f"{one / seconds:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["threads", "clusters"])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print_environment("joblib", "distributed")
    if "threads" in arguments.parts:
        threads(arguments.repeats)
    if "clusters" in arguments.parts:
        clusters()
