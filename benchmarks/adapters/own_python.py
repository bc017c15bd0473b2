"""Runs a ridge rival in its own Python, because OKRidge and L0BnB need NumPy 1."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from datasets import Floats

GAP = 1e-4  # a rival counts as finished at this relative gap; ours is closed
# They look at their clocks only between nodes, and their start and set-up do not count.
GRACE_SECONDS = 10
BYTES_READ_PER_SECOND = 2e8


class RidgeAnswer(NamedTuple):
    columns: list[int]
    rss: float  # with the ridge penalty, as the rival reports it
    gap: float  # as a share of the rival's own objective
    seconds: float


def version(python: Path, package: str) -> str:
    code = (
        "from importlib.metadata import version as v;"
        f"print('{package}', v('{package}'), 'on numpy', v('numpy'), end='')"
    )
    return subprocess.check_output([python, "-I", "-c", code], text=True)


def deadline(X: Floats, time_limit: float) -> float:
    """The seconds after which a rival's process is killed."""
    return time_limit + GRACE_SECONDS + X.nbytes // BYTES_READ_PER_SECOND


def run(
    python: Path, script: Path, X: Floats, y: Floats, time_limit: float, **settings: Any
) -> dict[str, Any]:
    """What `script` answers. Raises TimeoutError if it had to be killed."""
    with tempfile.TemporaryDirectory() as folder:
        task, answer = Path(folder, "task.npz"), Path(folder, "answer.json")
        np.savez(task, X=X, y=y, time_limit=time_limit, **settings)
        try:
            done = subprocess.run(
                [python, "-I", script, task, answer],
                capture_output=True,
                text=True,
                timeout=deadline(X, time_limit),
            )
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        if done.returncode:
            raise RuntimeError(f"{script.name} ended with {done.returncode}.\n{done.stderr}")
        return json.loads(answer.read_text())
