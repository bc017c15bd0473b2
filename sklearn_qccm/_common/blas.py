"""Keeps BLAS's threads out of trees, searched or checked, where they only spin beside ours."""

import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

FEWEST_COLUMNS = 64  # BLAS does not share out a product of smaller matrices


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes longer than a small fit does."""
    return ThreadpoolController().select(user_api="blas")


class _OneThread:
    """The limit holds for the whole process, so the last search to end lifts it."""

    def __init__(self) -> None:
        self._lock, self._n_searches = threading.Lock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_searches:
                self._limit = _libraries().limit(limits=1)
            self._n_searches += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_searches -= 1
            if not self._n_searches:
                self._limit.restore_original_limits()


one_blas_thread = _OneThread()


def one_blas_thread_for(n_columns: int) -> AbstractContextManager[None]:
    return one_blas_thread if n_columns >= FEWEST_COLUMNS else nullcontext()
