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

    def resting_on(self, premise: "Status") -> "Status":
        """An answer is no surer than what it assumes, such as the full fit behind its limit."""
        return premise if self.is_success and premise != Status.OPTIMAL else self

    def __repr__(self) -> str:
        return repr(self.value)


def decide_status(stop: Status | None, *, is_proved: bool, is_within_gap: bool = False) -> Status:
    """`stop` is why the search ended early. If it did not, only rounding can leave a doubt."""
    if stop is not None:
        return stop
    if is_proved:
        return Status.OPTIMAL
    return Status.WITHIN_GAP if is_within_gap else Status.NUMERICAL
