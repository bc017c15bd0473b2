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
from .ridge import RidgeBound


class Strategy(NamedTuple):
    kind: str  # "none", "diagonal", "direction", "block" or "constrained"
    is_adaptive: bool = False  # relax only the nodes where that should pay
    width: int = 1  # past which a block takes only close relatives


class Bounds:
    """Makes the bounds for the nodes of one stack."""

    def __init__(self, strategy: Strategy, data: Data, is_wide_ridge: bool) -> None:
        self.strategy, self._is_wide_ridge = strategy, is_wide_ridge
        self._outer = Outer(data) if strategy.kind == "block" else None
        self._ascent = Ascent(data) if strategy.kind == "direction" else None

    @property
    def merges_targets(self) -> bool:
        """Whether the bounds of Gram nodes can use one matrix for all the targets."""
        return self.strategy.kind in ("none", "diagonal")

    def for_factor_node(self, node: Any) -> Bound:
        if self._is_wide_ridge and self.strategy.kind != "none":
            return RidgeBound(node)
        return self._for_any_node(node)

    def for_gram_node(self, node: Any) -> Bound:
        return DiagonalBound(node) if self.strategy.kind == "diagonal" else self._for_any_node(node)

    def _for_any_node(self, node: Any) -> Bound:
        if self.strategy.kind == "constrained":
            return ConstrainedBound(node)
        if self._ascent is not None:
            return DirectionBound(node, self._ascent)
        if self._outer is None:
            return Bound(node)
        return BlockBound(node, self._outer, self.strategy.width)
