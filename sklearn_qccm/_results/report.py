"""Tells the user how a search ended."""

import warnings

from sklearn.exceptions import ConvergenceWarning

from .._inputs.settings import Settings
from .._search.solver import Answer


def cause_and_remedy(status: str, settings: Settings, looser: str) -> tuple[str, str]:
    if status == "numerical":
        return (
            "Rounding cannot decide whether some subsets meet the limit, because they are nearly "
            "singular (numerical trouble)",
            f"Remove or combine nearly dependent columns, or {looser}.",
        )
    name = "time_limit" if status == "time_limit" else "max_nodes"
    return (
        f"The search stopped at {name}={getattr(settings, name)}",
        f"Raise {name} (None is no limit), set n_jobs, or {looser}.",
    )


def announce(answer: Answer, settings: Settings, looser: str) -> None:
    """Warn unless the answer is optimal. After Ctrl-C, raise KeyboardInterrupt again."""
    if answer.status == "interrupted":
        raise KeyboardInterrupt
    if answer.status == "optimal":
        return
    cause, remedy = cause_and_remedy(answer.status, settings, looser)
    size, lower = len(answer.subset.units), answer.lower_bound
    found = f"the subset found has size {size} (upper bound), and the lower bound is {lower}"
    if size == lower and answer.status != "numerical":
        found += ", so the size is the least but a subset of this size may fit better"
    warnings.warn(f"{cause}: {found}. {remedy}", ConvergenceWarning, stacklevel=3)
