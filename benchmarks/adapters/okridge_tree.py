"""OKRidge (Liu, Rosen, Zhong, Rudin), told the size. It needs NumPy 1, so it has its own Python.

For at most k nonzeros, it minimises ``|y - Xb|^2 + lambda2 |b|^2 - |y|^2``, with no intercept and
no scaling. On centred data with ``lambda2 = alpha``, that is our penalised RSS less the TSS.
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from datasets import Floats

SCRIPT = Path(__file__).with_name("okridge_script.py")
# It looks at its clock only between nodes, and its start and set-up do not count.
GRACE_SECONDS = 10


class RidgeAnswer(NamedTuple):
    columns: list[int]
    rss: float  # penalised, as OKRidge reports it
    gap: float  # as a share of the TSS that its subset explains
    seconds: float


def version(python: Path) -> str:
    code = (
        "from importlib.metadata import version as v;"
        "print('OKRidge', v('okridge'), 'on numpy', v('numpy'), end='')"
    )
    return subprocess.check_output([python, "-c", code], text=True)


def best_subset(
    python: Path, X: Floats, y: Floats, *, alpha: float, size: int, gap: float, time_limit: float
) -> RidgeAnswer:
    """Search until the gap is at most `gap`. Raises TimeoutError if no subset comes back."""
    X, y = X - X.mean(axis=0), y - y.mean()
    with tempfile.TemporaryDirectory() as folder:
        task, answer = Path(folder, "task.npz"), Path(folder, "answer.json")
        np.savez(task, X=X, y=y, alpha=alpha, size=size, gap=gap, time_limit=time_limit)
        try:
            done = subprocess.run(
                [python, "-I", SCRIPT, task, answer],
                capture_output=True,
                text=True,
                timeout=time_limit + GRACE_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        if done.returncode:
            raise RuntimeError(f"OKRidge failed.\n{done.stderr}")
        found = json.loads(answer.read_text())
    return RidgeAnswer(found["columns"], found["objective"] + y @ y, found["gap"], found["seconds"])
