"""What the jobs of one fit share."""

from dataclasses import dataclass, field

from .._core.arithmetic.data import Data
from .._core.problem import Problem
from .._core.tree.stack import NodeStack
from .._inputs.settings import Settings
from .effort import Effort
from .run import Workspace
from .strategies import Strategies


@dataclass
class Context:
    problem: Problem
    data: Data
    settings: Settings
    effort: Effort
    strategies: Strategies
    workspace: Workspace  # for the main searches
    side_workspace: Workspace  # for the searches of smaller sizes beside them
    spare_stacks: list[NodeStack] = field(default_factory=list)  # for worker threads

    @classmethod
    def of(cls, problem: Problem, settings: Settings, effort: Effort) -> "Context":
        data, strategies = Data(problem), Strategies(settings.mode, problem)
        main, side = Workspace(problem, data), Workspace(problem, data)
        return cls(problem, data, settings, effort, strategies, main, side)
