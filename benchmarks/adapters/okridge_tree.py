"""OKRidge (Liu, Rosen, Zhong, Rudin), told the size. It needs NumPy 1, so it has its own Python.

For at most k nonzeros, it minimises ``|y - Xb|^2 + lambda2 |b|^2 - |y|^2``, with no intercept and
no scaling. On centred data with ``lambda2 = alpha``, that is our penalised RSS less the TSS.
"""

from pathlib import Path

from datasets import Floats

from . import own_python
from .own_python import RidgeAnswer

SCRIPT = Path(__file__).with_name("okridge_script.py")


def version(python: Path) -> str:
    return own_python.version(python, "OKRidge")


def best_subset(
    python: Path, X: Floats, y: Floats, *, alpha: float, size: int, gap: float, time_limit: float
) -> RidgeAnswer:
    """Search until the gap is at most `gap`. Raises TimeoutError if no subset comes back."""
    X, y = X - X.mean(axis=0), y - y.mean()
    found = own_python.run(python, SCRIPT, X, y, time_limit, alpha=alpha, size=size, gap=gap)
    return RidgeAnswer(found["columns"], found["objective"] + y @ y, found["gap"], found["seconds"])
