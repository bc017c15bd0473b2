"""Runs many fits through joblib, with a progress bar, and says each kind of warning once."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.parallel import Parallel, delayed

from .._common.streams import has_stderr

USERS_CALL = 3  # the stack level of a warning: here, the public function, and then its caller
STOPPED = ("time_limit", "node_limit", "numerical", "undecided")

Result = TypeVar("Result")
Caught = tuple[type[Warning], str]


def run_all(
    function: Callable[[Any], Result],
    tasks: Iterable[Any],
    *,
    n_tasks: int | None,
    n_jobs: int | None,
    verbose: bool | int,
) -> tuple[list[Result], list[Caught]]:
    """The results in the order of the tasks, and the warnings, which have not been shown."""
    calls = (delayed(_run_one)(function, task, os.getpid()) for task in tasks)
    with catching_warnings() as caught:
        if verbose and has_stderr():
            from tqdm import tqdm

            running = Parallel(n_jobs, return_as="generator")(calls)
            finished = list(tqdm(running, total=n_tasks, desc="fitting", unit="fit"))
        else:
            finished = Parallel(n_jobs)(calls)
    for _, caught_elsewhere in finished:
        caught += caught_elsewhere
    return [result for result, _ in finished], caught


def _run_one(
    function: Callable[[Any], Result], task: Any, callers_pid: int
) -> tuple[Result, list[Caught]]:
    # A process has one set of warning filters, so the caller's threads leave them to the caller.
    if os.getpid() == callers_pid:
        return function(task), []
    with catching_warnings() as caught:
        result = function(task)
    return result, caught


@contextmanager
def catching_warnings() -> Iterator[list[Caught]]:
    """The list is filled when the block ends."""
    caught: list[Caught] = []
    with warnings.catch_warnings(record=True) as records:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield caught
    caught += [(record.category, str(record.message)) for record in records]


def warn_once(statuses: Sequence[str], caught: list[Caught], consequence: str) -> None:
    """One warning for all the fits that stopped, and one for each other kind of warning."""
    kinds: dict[Caught, list[str]] = {}
    for category, text in caught:
        kinds.setdefault((category, _opening(text)), []).append(text)
    if stops := Counter(status for status in statuses if status in STOPPED):
        causes = ", ".join(f"{status}: {count}" for status, count in stops.items())
        message = (
            f"{stops.total()} of {len(statuses)} fits stopped before they were proved ({causes}). "
            f"{consequence}"
        )
        for kind in [kind for kind in kinds if issubclass(kind[0], ConvergenceWarning)]:
            message += f"\nFor example: {kinds.pop(kind)[0]}"
        warnings.warn(message, ConvergenceWarning, stacklevel=USERS_CALL)
    for (category, _), texts in kinds.items():
        message = texts[0]
        if len(texts) > 1:
            message += f" ({len(texts)} such warnings in {len(statuses)} fits.)"
        warnings.warn(message, category, stacklevel=USERS_CALL)


def _opening(text: str) -> str:
    """The part of a warning that is the same from fit to fit: its first clause, less numbers."""
    return re.sub(r"[\d.]+", "", re.split(r": |\. ", text)[0])
