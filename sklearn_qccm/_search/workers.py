"""Runs tasks on joblib's backend, and hands back their results as they come.

On a Dask cluster the tasks go to its client directly. joblib's Dask backend never reports a task
that kills its workers, and cannot stop waiting for a cluster that is busy with other work.
"""

import pickle
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from joblib import Parallel

from .._common.jobs import dask_backend

POLL_SECONDS = 0.05  # how often the wait for a cluster stops to ask whether to go on
WORKER_CHECK_SECONDS = 0.5  # without a result, before asking whether it has any workers
Call = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]  # as `joblib.delayed` makes it
Runner = Callable[[Iterable[Call]], Iterable[Any]]


@contextmanager
def open_workers(count: int, gives_up: Callable[[], bool]) -> Iterator[Runner]:
    """Once `gives_up` is true, a cluster's tasks are cancelled, and give no results.

    Local workers are always waited for: they are ours alone, and their tasks watch the clock.
    """
    if count > 1 and (backend := dask_backend()) is not None:
        with backend.retrieval_context():  # Inside a Dask task, it frees that task's thread.
            yield Cluster(backend, count, gives_up).run
        return
    options = {"n_jobs": count, "prefer": "threads", "batch_size": 1}
    try:
        parallel = Parallel(return_as="generator_unordered", **options)
    except ValueError:  # The backend cannot stream results.
        parallel = Parallel(**options)
    with parallel:
        yield parallel


class Cluster:
    def __init__(self, backend: Any, count: int, gives_up: Callable[[], bool]) -> None:
        self._backend, self._client, self._gives_up = backend, backend.client, gives_up
        # A second task for each thread hides the network's delay, but would take spare threads too.
        self._most_running = count * (2 if count >= self._count_threads() else 1)
        self._last_sign_of_life = time.monotonic()

    def run(self, calls: Iterable[Call]) -> Generator[Any, None, None]:
        calls, running = iter(calls), set[Any]()
        try:
            while not self._gives_up():
                running.update(map(self._submit, islice(calls, self._most_running - len(running))))
                if not running:
                    return
                for future in self._wait(running):
                    running.remove(future)
                    yield self._result(future)
        finally:
            if running:
                self._client.cancel(list(running))

    def _submit(self, call: Call) -> Any:
        import cloudpickle  # Dask depends on it.

        # A local function travels by value. So the scheduler needs nothing of this package, and a
        # worker that cannot import it fails the task with an ordinary error.
        def qccm_task(packed: bytes) -> Any:
            function, arguments, keywords = pickle.loads(packed)
            return function(*arguments, **keywords)

        options = self._backend.submit_kwargs | {"pure": False}
        return self._client.submit(qccm_task, cloudpickle.dumps(call), **options)

    def _wait(self, running: set[Any]) -> list[Any]:
        """Those that have ended, in any way."""
        from distributed import wait

        with suppress(TimeoutError):
            wait(running, timeout=POLL_SECONDS, return_when="FIRST_COMPLETED")
        if not (ended := [future for future in running if future.done()]):
            self._check_for_workers()
        return ended

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._last_sign_of_life = time.monotonic()
        try:
            return future.result()
        except ImportError as error:
            error.add_note("Install the same release of sklearn-qccm on every Dask worker.")
            raise
        except KilledWorker as error:
            raise RuntimeError(
                "Each Dask worker that ran one part of the search died. Check their logs, and "
                "their memory limits."
            ) from error

    def _count_threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _check_for_workers(self) -> None:
        patience, now = self._backend.wait_for_workers_timeout or 0, time.monotonic()
        if now - self._last_sign_of_life < WORKER_CHECK_SECONDS:
            return
        if self._count_threads():
            self._last_sign_of_life = now
        elif now - self._last_sign_of_life > patience:
            raise TimeoutError(
                f"The Dask cluster has had no workers for {patience} seconds. To wait longer, "
                "raise wait_for_workers_timeout in parallel_config."
            )
