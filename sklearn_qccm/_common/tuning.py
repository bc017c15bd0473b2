"""Every constant and switch of the search's schedule. None can change what is proved.

Work is counted and never timed, so that a fit on one thread is reproducible. One unit of it takes
about a nanosecond. benchmarks/ablation.py turns each switch off in turn.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Tuning:
    # Switches.
    heuristics: bool = True  # without them, only the trees find subsets
    restarts: bool = True  # swaps go on beside the trees
    lower_bounds: bool = True  # easier claims are proved beside the trees
    foresight: bool = True  # those two get more of the work while a proof is far off
    cheap_tree: bool = True  # these four are the trees of bound="auto"
    block_tree: bool = True
    ridge_tree: bool = True
    constrained_tree: bool = True
    tilt: bool = True  # under constraints, the bounds see the tilted target

    # Steps. Between two of them the loop notices the time and Ctrl-C.
    step: int = 20_000_000
    first_step: int = 2_000_000  # short, since most searches end within it
    longest_remote_step: int = 300_000_000  # another process must first find its way to a subtree
    hand_out_work: int = 300_000  # what a job for a worker costs the main thread
    work_before_workers: int = 20_000_000  # they take a moment to start

    # Shares of the work, beside 1 for the leading tree.
    swaps_share: float = 0.03
    eager_swaps_share: float = 0.15  # while they still find better subsets
    least_constrained_share: float = 0.03
    lower_bounds_share: float = 0.04
    most_foresight: float = 8.0  # the factor on those two while a proof is far off
    far_off: float = 10.0  # from this many times the work so far

    # The race. The block tree leads if its root rules out this many more sizes.
    block_lead: int = 7
    lead_over_slow_tree: int = 4  # among dependent columns, groups or rules
    lead_of_open_sizes: float = 0.75  # or this share of those that the cheap root leaves open
    share_left_open: float = 0.7  # with costs or a criterion: if it leaves no more of them open
    outsider_share: float = 0.2
    close_race: int = 300_000_000  # past this work, the outsider's share falls as its inverse
    winners_start: float = 3.0  # after a win, the block tree is alone for this many times that work
    block_width: int = 7  # past which a block takes only close relatives

    # Many columns.
    many_columns: int = 512  # from here on, the rows are reduced only if that halves them
    ridge_tree_columns: int = 100  # from here on, it joins the race
    spare_diagonal_columns: int = 300  # and from here on, also without a penalty
    most_copied_entries: int = 2**24  # of a matrix that the other trees copy at each branch
    most_enumerated: int = 4  # units among them, that the other trees may still try in every way
    newcomers: int = 12  # the fewest units that join a working set after a pass
    promising_root: float = 0.5  # it leads if its root leaves no greater share of the size open

    # Swaps.
    patience: int = 30  # moves without gain that end a round
    long_pass: int = 500_000  # the work of one over all columns, past which first rounds are brief
    patience_on_long_passes: int = 3
    passes_before_swaps: int = 60
    eager_rounds: int = 10  # rounds without gain that end the eager share
    rounds_to_restart: int = 25
    accepted_rise: float = 0.002  # the next round may start from a subset that is this much worse

    # Lower bounds.
    least_try: int = 300_000  # below this, the work of a try is mostly that of starting
    longest_try: float = 10.0  # in times the one before; an easier claim is then tried
    root_steps: int = 12  # of the ascent, for a try that may not branch

    # A stopped fit.
    first_subset_seconds: float = 0.1  # which it gets even after the time limit
    last_seconds: float = 0.3  # past the limit, for a last try at a better subset and bound
    last_rounds: int = 30  # without gain, that end its swaps
    last_swaps_work: int = 200_000_000

    # The widest category is absorbed if it has this many levels, and this many for each other
    # column and target. With fewer, a column for each level is about as fast.
    least_absorbed_levels: float = 100
    levels_per_column: float = 2

    # Cross-validation without proofs: the work for one fold and tolerance.
    fold_work: int = 10_000_000


_current = ContextVar("tuning", default=Tuning())  # noqa: B039  (it is frozen)
current_tuning = _current.get


@contextmanager
def tuned(**changes: Any) -> Iterator[None]:
    """For tests and benchmarks: fits that start within this block get these values."""
    token = _current.set(replace(_current.get(), **changes))
    try:
        yield
    finally:
        _current.reset(token)
