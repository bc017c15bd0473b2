"""The settings of a search: they change its speed and where it stops, never what is best."""

from dataclasses import dataclass, field

import numpy as np

from .._common.budget import Budget
from .._common.capacity import MOST_PROOF_BYTES
from .._common.parameters import check_choice, check_n_jobs, check_number, check_seconds
from .._common.tuning import Tuning, current_tuning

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
    max_gap: float = 0  # in the units of the objective
    tuning: Tuning = field(default_factory=current_tuning)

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
        check_number("max_gap", self.max_gap, least=0)

    def start_budget(self) -> Budget:
        return Budget(self.time_limit, self.max_nodes)
