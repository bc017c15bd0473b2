"""R's leaps, told the size. Only the call to regsubsets is timed, inside R."""

from pathlib import Path

from datasets import Floats

from . import rscript
from .task import Answer, Task

SCRIPT = Path(__file__).with_suffix(".R")


def version() -> str:
    return rscript.version("leaps")


def best_subsets(
    X: Floats, y: Floats, max_size: int, time_limit: float
) -> tuple[dict[int, list[int]], float]:
    """The best columns for each size up to `max_size`, and the seconds taken."""
    return rscript.search(SCRIPT, X, y, max_size, time_limit)


def run(task: Task) -> Answer:
    subsets, seconds = best_subsets(task.X, task.y, task.size, task.time_limit)
    return Answer(subsets[task.size], seconds)
