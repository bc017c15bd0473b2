"""R's lmSubsets, told the size. Only the call to lmSubsets_fit is timed, inside R.

It assumes independent columns, and refuses a table with more columns than rows.
"""

from pathlib import Path

from . import rscript
from .task import Answer, Task

SCRIPT = Path(__file__).with_suffix(".R")


def version() -> str:
    return rscript.version("lmSubsets")


def run(task: Task) -> Answer:
    subsets, seconds = rscript.search(SCRIPT, task.X, task.y, task.size, task.time_limit)
    return Answer(subsets[task.size], seconds)
