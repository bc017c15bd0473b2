"""What the jobs of one run share."""

from dataclasses import dataclass, field

from .._core.arithmetic.data import Data
from .._core.problem import Problem
from .._core.tree.stack import NodeStack
from .._inputs.settings import Settings
from .effort import Effort


@dataclass
class Context:
    problem: Problem
    data: Data
    settings: Settings
    effort: Effort
    seed: bytes | None = None  # a witness to start the next job's relaxation from
    experience: list[float] | None = None  # what bound="auto" has learnt
    spare_stacks: list[NodeStack] = field(default_factory=list)  # for worker threads
