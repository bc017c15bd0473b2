"""How a search can end."""

from enum import StrEnum


class Status(StrEnum):
    """Each member equals its string, and prints as that string does."""

    OPTIMAL = "optimal"
    WITHIN_GAP = "within_gap"  # the bounds are no further apart than max_gap
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    WORK_LIMIT = "work_limit"  # of a fold that need not be proved; no model has this status
    INTERRUPTED = "interrupted"  # by Ctrl-C
    NUMERICAL = "numerical"  # the search finished, but rounding left some subsets undecided
    RUNNER_UP = "runner_up"  # a model made from a row of a path that is not the best of its size
    ROUNDING = "rounding"  # what `theory.branch_and_bound` calls NUMERICAL

    @property
    def is_success(self) -> bool:
        """Whether all that was asked for has been proved."""
        return self in (Status.OPTIMAL, Status.WITHIN_GAP)

    def __repr__(self) -> str:
        return repr(self.value)
