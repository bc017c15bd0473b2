"""The settings of a search: they change its speed and where it stops, never what is best."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .._common.capacity import MOST_PROOF_BYTES
from .._common.parameters import check_choice, check_number

MODES = ("auto", "block", "diagonal", "none")
DEFAULT_TIME_LIMIT = 60.0  # seconds
DEFAULT_PROOF_BYTES = 4_000_000


@dataclass(frozen=True)
class Settings:
    mode: str = "auto"  # the parameter `bound`: which relaxations the search may use
    time_limit: float | None = DEFAULT_TIME_LIMIT
    max_nodes: int | None = None
    max_proof_bytes: int = DEFAULT_PROOF_BYTES
    n_jobs: int | None = None
    verbose: bool | int = False

    def __post_init__(self) -> None:
        check_choice("bound", self.mode, MODES)
        check_seconds("time_limit", self.time_limit)
        check_number("max_nodes", self.max_nodes, least=1, whole=True, optional=True)
        check_number(
            "max_proof_bytes", self.max_proof_bytes, least=0, most=MOST_PROOF_BYTES, whole=True
        )
        if not isinstance(self.verbose, bool | np.bool_):
            check_number("verbose", self.verbose, least=0, whole=True)
        check_n_jobs(self.n_jobs)


def check_n_jobs(n_jobs: object) -> None:
    message = f"n_jobs must be None or an integer other than 0; got {n_jobs!r}."
    if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral)):
        raise TypeError(message)
    if n_jobs == 0:
        raise ValueError(message)


def check_seconds(name: str, seconds: float | None) -> None:
    if not (isinstance(seconds, float) and seconds == math.inf):
        check_number(name, seconds, least=0, optional=True)
    if seconds == 0:
        raise ValueError(f"{name} must be above 0 seconds, or None for no limit; got 0.")
