from ..._common.arrays import Floats, Ints
from ..sparse import SparseMatrix

class Columns:
    n_rows: int
    count: int
    work: int
    def __init__(
        self, matrix: Floats, places: Ints | None = None, sparse: SparseMatrix | None = None
    ) -> None: ...
    def respond(
        self, u: Floats, columns: Ints, weights: Floats, ends: Floats | None = None
    ) -> tuple[Floats, Floats]: ...
