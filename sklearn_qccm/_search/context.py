"""What the jobs of one run share."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .._core.arithmetic.data import Data
from .._core.bounds.strategy import Strategy
from .._core.problem import Problem
from .._core.tree.stack import NodeStack
from .._inputs.settings import Settings
from .effort import Effort


class Start(NamedTuple):
    """What one search leaves for the next that has the same strategy."""

    seed: bytes | None = None  # a witness to start the relaxation from
    experience: list[float] | None = None  # what the policy has learnt


@dataclass
class Context:
    problem: Problem
    data: Data
    settings: Settings
    effort: Effort
    starts: dict[Strategy, Start] = field(default_factory=dict)
    spare_stacks: list[NodeStack] = field(default_factory=list)  # for worker threads
