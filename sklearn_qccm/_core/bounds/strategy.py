"""Which bound each node of a search gets. A new kind of bound is registered here."""

from typing import Any, NamedTuple

from ..arithmetic.data import Data
from .block.bound import BlockBound
from .block.outer import Outer
from .bound import Bound
from .constrained import ConstrainedBound
from .diagonal import DiagonalBound
from .direction.ascent import Ascent
from .direction.bound import DirectionBound
from .ridge.bound import RidgeBound
from .ridge.descent import Descent


class Strategy(NamedTuple):
    kind: str  # "none", "diagonal", "direction", "block", "constrained" or "ridge"
    is_adaptive: bool = False  # relax only the nodes where that should pay
    width: int = 1  # past which a block takes only close relatives; or a working set's newcomers

    @property
    def is_lazy(self) -> bool:
        """Whether its nodes do without copies of the columns."""
        return self.kind == "ridge"


class Bounds:
    """Makes the bounds for the nodes of one stack."""

    def __init__(self, strategy: Strategy, data: Data) -> None:
        self.strategy = strategy
        self._descent = Descent(data) if strategy.kind == "ridge" else None
        self._outer = Outer(data) if strategy.kind == "block" else None
        self._ascent = Ascent(data) if strategy.kind == "direction" else None

    @property
    def merges_targets(self) -> bool:
        """Whether the bounds of Gram nodes can use one matrix for all the targets."""
        return self.strategy.kind in ("none", "diagonal")

    def for_gram_node(self, node: Any) -> Bound:
        return DiagonalBound(node) if self.strategy.kind == "diagonal" else self.for_any_node(node)

    def for_any_node(self, node: Any) -> Bound:
        if self.strategy.kind == "constrained":
            return ConstrainedBound(node)
        if self._descent is not None:
            return RidgeBound(node, self._descent, self.strategy.width)
        if self._ascent is not None:
            return DirectionBound(node, self._ascent)
        if self._outer is None:
            return Bound(node)
        return BlockBound(node, self._outer, self.strategy.width)
