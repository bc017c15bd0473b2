"""Checks one tree: runs the compiled walkers, on one thread or several, within a time limit."""

import math
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from .._common.blas import one_blas_thread_for
from .claim import OutOfTime, Refuted, Unresolved
from .compiled.walker import Walker
from .leaves import Leaves, States
from .tariff import Tariff

TILT_TOKEN = b"\x0e"
ONE_COUNT_LEAF = b"\0"
LEAST_BYTES_PER_THREAD = 20_000  # a smaller share is checked before a thread would pay


@dataclass(frozen=True)
class Pace:
    """How a check is run. None of it changes what the checker accepts."""

    n_threads: int = 1
    deadline: float = math.inf  # on the clock of time.monotonic
    show: Callable[[int], object] | None = None  # is told how many bytes have been checked
    bytes_before: int = 0  # of the trees before this one

    def after(self, n_bytes: int) -> "Pace":
        return replace(self, bytes_before=self.bytes_before + n_bytes)

    def check_clock(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime


def walk(
    proof: bytes,
    version: int,
    leaves: Leaves,
    state: States,
    budget: int,
    pace: Pace,
    tariff: Tariff | None = None,
) -> Counter[str]:
    """Returns how many leaves there are of each kind, if all of them hold.

    Raises Unresolved if those that fail do so only within rounding, and else Refuted.
    """
    if version > 2 and proof[:1] == TILT_TOKEN:
        proof, leaves = proof[1:], leaves.tilted()
    # Reading alone is quick, so a damaged proof is refused before any arithmetic.
    highest = None if tariff is None else tariff.highest
    tree = (bytes(proof), version, leaves.unit_of, state, budget, highest)
    reader = Walker(*tree)
    while reader.advance():
        pace.check_clock()
    if reader.has_sparse_witness and (reader.has_other_witness or leaves.root.is_carried):
        raise Refuted("The proof has a ridge witness in a tree of another kind.")
    is_one_leaf = proof == ONE_COUNT_LEAF and version > 3
    if not (reader.has_sparse_witness or (is_one_leaf and leaves.has_many_columns)):
        leaves = leaves.carrying()
    n_parts = max(1, min(pace.n_threads, len(proof) // LEAST_BYTES_PER_THREAD))
    walkers = [Walker(*tree) for _ in range(n_parts)]
    gram = leaves.gram(state, budget) if leaves.root.is_carried else None
    for part, walker in enumerate(walkers):
        walker.check_part(leaves.at_limit(leaves.limit), gram, part, n_parts, tariff)
    with one_blas_thread_for(len(leaves.unit_of)):
        _run_all(walkers, pace)
    for walker in walkers:
        if walker.unresolved is not None:
            raise Unresolved(walker.unresolved)
    return Counter(reader.leaf_counts())


def _run_all(walkers: list[Walker], pace: Pace) -> None:
    """The first runs on this thread, where Ctrl-C arrives. An error in any stops the others."""
    has_failed = Event()

    def run(walker: Walker) -> None:
        try:
            goes_on = True
            while goes_on and not has_failed.is_set():
                pace.check_clock()
                with np.errstate(all="ignore"):  # This setting is each thread's own.
                    goes_on = walker.advance()
                if pace.show is not None and walker is walkers[0]:
                    pace.show(pace.bytes_before + walker.reader.position)
        except BaseException:
            has_failed.set()
            raise

    with ThreadPoolExecutor(len(walkers)) as threads:
        others = [threads.submit(run, walker) for walker in walkers[1:]]
        try:
            run(walkers[0])
            for other in others:
                other.result()
        finally:
            has_failed.set()
