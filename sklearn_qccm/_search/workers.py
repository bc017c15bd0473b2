"""Runs jobs in this thread or on joblib's active backend, and returns their results as they come.

joblib only says where. Its own loop cannot choose each job after the last result, never reports a
Dask task that kills its workers, and cannot stop waiting for a busy cluster.
"""

import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from .._common.blas import one_blas_thread
from .._common.budget import Budget
from .._common.jobs import dask_backend

POLL_SECONDS = 0.05  # how often a wait stops to ask whether to go on
WORKER_CHECK_SECONDS = 0.5  # without a result, before asking whether a cluster has any workers
Call = Callable[[Any], Any]  # of what all jobs share


def open_workers(count: int, shared: Any) -> "Workers":
    if count == 1:
        return Workers(shared)
    if (backend := dask_backend()) is not None:
        return Cluster(shared, count, backend)
    if getattr(get_active_backend(prefer="threads")[0], "uses_threads", False):
        return Threads(shared, count)
    return Batches(shared, count)


def run_elsewhere(job: Call, shared: Any) -> Any:
    with one_blas_thread:
        return job(shared)


class Workers:
    """This thread alone. A *ticket* is whatever the caller wants back with a job's result."""

    shares_memory = True

    def __init__(self, shared: Any, count: int = 1) -> None:
        self._shared, self.count, self.capacity = shared, count, count
        self._jobs: dict[Any, Any] = {}  # the tickets of those that are out
        self._closing = ExitStack()

    @property
    def n_out(self) -> int:
        return len(self._jobs)

    @property
    def has_room(self) -> bool:
        return self.n_out < self.capacity

    def submit(self, job: Call, ticket: Any) -> None:
        self._jobs[object()] = (ticket, job)

    def next_result(self, patience: Budget) -> tuple[Any, Any] | None:
        """A ticket and its result; None if no job is out, or a cluster outlasts the patience."""
        if not self._jobs:
            return None
        ticket, job = self._jobs.popitem()[1]
        return ticket, job(self._shared)

    def close(self) -> None:
        self._closing.close()


class Batches(Workers):
    """Any of joblib's backends, such as its processes."""

    shares_memory = False

    def __init__(self, shared: Any, count: int) -> None:
        super().__init__(shared, count)
        self._parallel = self._closing.enter_context(Parallel(count, batch_size=1))
        self._results: deque[tuple[Any, Any]] = deque()

    def next_result(self, patience: Budget) -> tuple[Any, Any] | None:
        if self._jobs and not self._results:
            (tickets, jobs), self._jobs = zip(*self._jobs.values(), strict=True), {}
            results = self._parallel(delayed(run_elsewhere)(job, self._shared) for job in jobs)
            self._results.extend(zip(tickets, results, strict=True))
        return self._results.popleft() if self._results else None


class Threads(Workers):
    """They are always waited for: they are ours alone, and their jobs watch the clock."""

    def __init__(self, shared: Any, count: int) -> None:
        super().__init__(shared, count)
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._executor = self._closing.enter_context(ThreadPoolExecutor(count))

    def submit(self, job: Call, ticket: Any) -> None:
        future = self._start(job)
        self._jobs[future] = ticket
        future.add_done_callback(self._ended.put)

    def next_result(self, patience: Budget) -> tuple[Any, Any] | None:
        while self._jobs and self._may_wait(patience):
            try:
                future = self._ended.get(timeout=POLL_SECONDS)
            except Empty:  # Ctrl-C can swallow the notice that a job has ended.
                future = next((future for future in self._jobs if future.done()), None)
            if future in self._jobs:
                return self._jobs.pop(future), self._result(future)
        return None

    def _start(self, job: Call) -> Any:
        return self._executor.submit(job, self._shared)

    def _may_wait(self, patience: Budget) -> bool:
        return True

    def _result(self, future: Any) -> Any:
        return future.result()


class Cluster(Threads):
    """Dask's workers. Each gets what the jobs share once, as a plugin, also if it joins later.

    The plugin and the task are local, so they travel by value. The scheduler then needs nothing of
    this package, and a worker that cannot import it fails the job with an ordinary error.
    """

    shares_memory = False

    def __init__(self, shared: Any, count: int, backend: Any) -> None:
        from distributed import WorkerPlugin

        class Holder(WorkerPlugin):
            packed, value = pickle.dumps(shared), None

        super().__init__(shared, count)
        self._backend, self._client = backend, backend.client
        # A second job for each thread hides the network's delay, but would take spare threads too.
        self.capacity = 2 * count if count >= self._count_threads() else count
        self._name, self._last_sign_of_life = f"qccm-{uuid.uuid4().hex}", time.monotonic()
        self._closing.enter_context(backend.retrieval_context())  # frees a Dask task's own thread
        self._client.register_plugin(Holder(), name=self._name)
        self._closing.callback(self._leave)

    def _start(self, job: Call) -> Any:
        import cloudpickle  # Dask depends on it.

        def qccm_task(packed: bytes, name: str) -> Any:
            from distributed import get_worker

            holder: Any = get_worker().plugins[name]
            if holder.value is None:
                holder.value = pickle.loads(holder.packed)
            run, job = pickle.loads(packed)
            return run(job, holder.value)

        options = self._backend.submit_kwargs | {"pure": False}
        packed = cloudpickle.dumps((run_elsewhere, job))
        return self._client.submit(qccm_task, packed, self._name, **options)

    def _may_wait(self, patience: Budget) -> bool:
        silence = time.monotonic() - self._last_sign_of_life
        if silence > WORKER_CHECK_SECONDS and self._count_threads():
            self._last_sign_of_life = time.monotonic()
        elif silence > max(
            longest := self._backend.wait_for_workers_timeout or 0, WORKER_CHECK_SECONDS
        ):
            raise TimeoutError(
                f"The Dask cluster has had no workers for {longest} seconds. To wait longer, "
                "raise wait_for_workers_timeout in parallel_config."
            )
        return patience.has_time()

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

    def _leave(self) -> None:
        self._client.cancel(list(self._jobs))
        with suppress(OSError, KeyError):  # A worker that has just died or joined has no plugin.
            self._client.unregister_worker_plugin(self._name)
