"""Sparse columns that are centred without being filled in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from .._common.arrays import Floats


@dataclass(frozen=True, eq=False)
class SparseMatrix:
    """Column j is that of `stored`, less `shifts[j]` times `along`."""

    stored: csc_array
    shifts: Floats
    along: Floats  # by row, and of length 1

    def __len__(self) -> int:
        return len(self.along)

    def __getitem__(self, index: tuple[slice, Any]) -> Floats:
        """`matrix[:, columns]`, as a dense array."""
        columns = np.asarray(index[1])
        return np.asarray(self.stored[:, columns].toarray()) - np.outer(
            self.along, self.shifts[columns]
        )
