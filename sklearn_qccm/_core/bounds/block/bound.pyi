from typing import Any

from ..bound import Bound
from .outer import Outer

class BlockBound(Bound):
    def __init__(self, node: Any, outer: Outer, width: int) -> None: ...
