"""Which bound each node of a search gets. A new kind of bound is registered here."""

from typing import Any, NamedTuple

from .bound import Bound
from .diagonal import DiagonalBound
from .ridge import RidgeBound


class Strategy(NamedTuple):
    kind: str  # "none" or "diagonal"
    is_adaptive: bool = False  # relax only the nodes where that should pay


def strategy_of(mode: str) -> Strategy:
    return Strategy("diagonal", is_adaptive=True) if mode == "auto" else Strategy(mode)


class Bounds:
    """Makes the bounds for the nodes of one stack."""

    def __init__(self, strategy: Strategy, is_wide_ridge: bool) -> None:
        self.strategy, self._is_wide_ridge = strategy, is_wide_ridge

    def for_factor_node(self, node: Any) -> Bound:
        if self._is_wide_ridge and self.strategy.kind != "none":
            return RidgeBound(node)
        return Bound(node)

    def for_gram_node(self, node: Any) -> Bound:
        return DiagonalBound(node) if self.strategy.kind == "diagonal" else Bound(node)
