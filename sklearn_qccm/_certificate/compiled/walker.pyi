from ..leaves import Leaves, States
from ..system import Floats, Indices
from ..tariff import Tariff

class _Reader:
    position: int

class Walker:
    reader: _Reader
    n_fresh: int
    unresolved: str | None
    def __init__(
        self,
        proof: bytes,
        version: int,
        unit_of: Indices,
        state: States,
        budget: int,
        highest: int | None = None,
    ) -> None: ...
    def check_part(
        self,
        leaves: Leaves,
        gram: Floats | None,
        part: int,
        n_parts: int,
        tariff: Tariff | None = None,
    ) -> None: ...
    def leaf_counts(self) -> dict[str, int]: ...
    has_sparse_witness: bool
    has_other_witness: bool
    def advance(self) -> bool: ...
