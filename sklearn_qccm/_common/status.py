"""How a search can end."""

from enum import StrEnum


class Status(StrEnum):
    """Each member equals its string, and prints as that string does."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"  # by Ctrl-C
    NUMERICAL = "numerical"  # the search finished, but rounding left some subsets undecided
    RUNNER_UP = "runner_up"  # a model made from a row of a path that is not the best of its size
    ROUNDING = "rounding"  # what `theory.branch_and_bound` calls NUMERICAL

    def __repr__(self) -> str:
        return repr(self.value)
