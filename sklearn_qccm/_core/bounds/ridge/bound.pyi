from typing import Any

from ..bound import Bound
from .descent import Descent

class RidgeBound(Bound):
    def __init__(self, node: Any, descent: Descent, newcomers: int) -> None: ...
