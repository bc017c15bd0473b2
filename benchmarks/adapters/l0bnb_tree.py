"""L0BnB (Hazimeh, Mazumder, Saab), which takes a penalty for each feature instead of a size.

It minimises ``|y - Xb|^2 / 2 + l0 |b|_0 + l2 |b|^2`` with every ``|b_j| <= M``. With
``l2 = alpha / 2`` and ``l0 = penalty / 2``, that is half of our penalised RSS plus `penalty` for
each feature. Everything here needs a centred y, and centred columns of unit length.
"""

import math
import subprocess
from pathlib import Path

import numpy as np
from datasets import Floats
from least_squares import refit_ridge

from . import own_python
from .own_python import RidgeAnswer

SCRIPT = Path(__file__).with_name("l0bnb_script.py")
M_MARGIN = 1.2  # its own default along a path
N_CANDIDATES = 50


def version(python: Path) -> str:
    return own_python.version(python, "L0BnB")


def compile_once(python: Path) -> None:
    """Compiling may take longer than a search is allowed, so it has no limit."""
    subprocess.run([python, "-I", SCRIPT], check=True)


def penalty_for(X: Floats, y: Floats, coef: Floats, alpha: float) -> float | None:
    """A penalty at which neither dropping nor adding a feature pays, or None if there is none.

    The geometric middle of that range is about where its relaxation is tightest.
    """
    columns = np.flatnonzero(coef).tolist()
    pull = np.abs((y - X[:, columns] @ coef[columns]) @ X)
    pull[columns] = 0
    candidates = np.argsort(pull)[-N_CANDIDATES:]
    loss = refit_ridge(X, y, columns, alpha)
    larger = min(refit_ridge(X, y, [*columns, new], alpha) for new in candidates)
    smaller = min(refit_ridge(X, y, [c for c in columns if c != old], alpha) for old in columns)
    least, most = loss - larger, smaller - loss
    return math.sqrt(least * most) if 0 < least < most else None


def valid_big_m(y: Floats, alpha: float) -> float:
    """A bound on every ridge coefficient of every subset.

    A singular value s scales y by ``s / (s^2 + alpha) <= 1 / sqrt(4 alpha)``. Also, the residual
    has ``|r| >= alpha |b_j|`` and ``|r|^2 + alpha |b|^2 <= |y|^2``.
    """
    return math.sqrt(y @ y / (alpha * max(4, 1 + alpha)))


def tight_big_m(coef: Floats) -> float:
    """The usual choice. It needs the answer, and its proof covers only the box."""
    return M_MARGIN * float(np.abs(coef).max())


def best_subset(
    python: Path,
    X: Floats,
    y: Floats,
    *,
    alpha: float,
    penalty: float,
    big_m: float,
    start_at: Floats,
    gap: float,
    time_limit: float,
) -> RidgeAnswer:
    """Search until the gap is at most `gap`. Raises TimeoutError if no subset comes back."""
    problem = {"l0": penalty / 2, "l2": alpha / 2, "big_m": big_m}
    found = own_python.run(python, SCRIPT, X, y, time_limit, start_at=start_at, gap=gap, **problem)
    rss = 2 * found["objective"] - penalty * len(found["columns"])
    return RidgeAnswer(found["columns"], rss, found["gap"], found["seconds"])
