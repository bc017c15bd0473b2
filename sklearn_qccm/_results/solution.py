"""What `solve` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._certificate.certificate import Certificate
from .._common.status import Status


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` and `solve_size` return. Its arrays are read-only.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The point of least loss on the support, and exactly zero elsewhere.
    support : ndarray of bool, shape (n,)
        A mask of the nonzero entries.
    cardinality : int
        Their number.
    loss : float
        ``(x - c)' Q (x - c)``.
    status : {"optimal", "time_limit", "node_limit", "numerical"}
        "optimal" only if the search finished.
    certificate : Certificate
        The bounds on the least cardinality, or on the least loss, and their proof.
    n_nodes : int
        The nodes searched.

    Examples
    --------
    >>> from sklearn_qccm import solve
    >>> solve([[2, 1], [1, 2]], [1, 0.1], 0.1).support
    array([ True, False])
    """

    x: NDArray[np.float64]
    support: NDArray[np.bool_]
    cardinality: int
    loss: float
    status: Status
    certificate: Certificate
    n_nodes: int
