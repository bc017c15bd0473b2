"""The data of one instance, and the checks that every public function makes on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm._common.cells import has_text_or_dates, refuse_masked_cells
from sklearn_qccm._common.parameters import check_number

ASYMMETRY = 1e-8  # the most allowed in Q, on the scale of correlations


class Ellipsoid(NamedTuple):
    """The constraint ``(x - c)' Q (x - c) <= gamma``.

    It unpacks into the first three arguments of `solve` and of each relaxation.

    Attributes
    ----------
    Q : ndarray of shape (n, n)
        Symmetric matrix.
    c : ndarray of shape (n,)
        Centre.
    gamma : float
        Largest loss allowed.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.relaxations import Ellipsoid, diagonal_relaxation
    >>> ball = Ellipsoid(np.eye(3), np.ones(3), 1.5)
    >>> diagonal_relaxation(*ball).lower_bound
    2
    """

    Q: Floats
    c: Floats
    gamma: float


def check_ellipsoid(Q: ArrayLike, c: ArrayLike, gamma: float) -> Ellipsoid:
    """Convert to floats and check all but the definiteness of Q."""
    Q, c = check_floats(Q, "Q"), check_floats(c, "c")
    if Q.ndim != 2 or Q.shape[0] != Q.shape[1] or Q.size == 0:
        raise ValueError(f"Q must be a square matrix with at least one row; got shape {Q.shape}.")
    if c.shape != (len(Q),):
        raise ValueError(f"c must have shape ({len(Q)},) to match Q; got shape {c.shape}.")
    root = np.sqrt(np.abs(np.diag(Q)))
    if np.any(np.abs(Q - Q.T) > ASYMMETRY * np.outer(root, root)):
        raise ValueError("Q must be symmetric.")
    check_number("gamma", gamma, least=0)
    return Ellipsoid((Q + Q.T) / 2, c, float(gamma))


def check_floats(values: ArrayLike, name: str) -> Floats:
    """Convert to an array of finite real numbers."""
    message = f"{name} must be a dense array of real numbers."
    refuse_masked_cells(values, name)
    try:
        is_real = not (np.iscomplexobj(values) or has_text_or_dates(np.asarray(values)))
        array = np.asarray(values, dtype=np.float64) if is_real else None
    except (TypeError, ValueError) as error:
        raise TypeError(message) from error
    if array is None:
        raise TypeError(message)
    if not np.all(np.isfinite(array)):
        raise ValueError(f"{name} contains NaN or infinity.")
    return array
