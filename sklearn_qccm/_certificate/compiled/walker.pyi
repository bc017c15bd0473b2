from ..leaves import Leaves, States
from ..system import Floats, Indices

class _Reader:
    position: int

class Walker:
    reader: _Reader
    n_fresh: int
    unresolved: str | None
    def __init__(
        self, proof: bytes, version: int, unit_of: Indices, state: States, budget: int
    ) -> None: ...
    def check_part(self, leaves: Leaves, gram: Floats | None, part: int, n_parts: int) -> None: ...
    def leaf_counts(self) -> dict[str, int]: ...
    def advance(self) -> bool: ...
