from typing import Any

from ..bound import Bound
from .ascent import Ascent

class DirectionBound(Bound):
    def __init__(self, node: Any, ascent: Ascent) -> None: ...
