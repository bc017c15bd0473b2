from collections.abc import Iterable, Sequence

from ..arithmetic.data import Data

class TabuSearch:
    best_value: float
    is_done: bool
    def __init__(self, data: Data) -> None: ...
    def begin(
        self,
        start: Iterable[int],
        most: int,
        patience: int,
        *,
        weights: Sequence[float] = (),
        enough: float = -1,
        avoided: Iterable[int] = (),
        seed: int = 0,
        afresh: bool = True,
        most_units: float = ...,
    ) -> None: ...
    def run(self, work: int) -> int: ...
    def best_units(self) -> tuple[int, ...] | None: ...
