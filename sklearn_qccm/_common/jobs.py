"""How many workers `n_jobs` means, under whatever joblib's `parallel_config` has set."""

import sys
from typing import Any

from joblib import cpu_count
from joblib.parallel import get_active_backend


def dask_backend() -> Any:
    """joblib's active backend if that is Dask's, and else None."""
    distributed = sys.modules.get("distributed")  # If it is not loaded, it is not in use.
    backend = get_active_backend()[0]
    is_dask = distributed and isinstance(getattr(backend, "client", None), distributed.Client)
    return backend if is_dask else None


def count_workers(n_jobs: int | None) -> int:
    """For tasks that run on threads, unless `parallel_config` names another backend."""
    if (wanted := _wanted(n_jobs)) == 1:
        return 1
    if (dask := dask_backend()) is None:
        return int(get_active_backend(prefer="threads")[0].effective_n_jobs(wanted))
    # An adaptive cluster has no workers until it is given tasks, which a count of 1 would not do.
    threads = sum(dask.client.nthreads().values()) or 2
    return min(wanted, threads) if wanted > 0 else max(threads + 1 + wanted, 1)


def count_threads(n_jobs: int | None) -> int:
    """For work that stays in this process under any backend."""
    wanted = _wanted(n_jobs)
    return wanted if wanted > 0 else max(int(cpu_count()) + 1 + wanted, 1)


def _wanted(n_jobs: int | None) -> int:
    if n_jobs is not None:
        return int(n_jobs)
    # Inside a task on Dask, joblib's own setting is the whole cluster, which nobody asked for.
    return 1 if _is_on_dask_worker() else int(get_active_backend()[1] or 1)


def _is_on_dask_worker() -> bool:
    if dask_backend() is None:
        return False
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True
