"""Linear-phase FIR filters with the fewest nonzero taps that meet a least-squares specification."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from sklearn_qccm._api.solve import solve
from sklearn_qccm._common.arrays import Floats
from sklearn_qccm._common.parameters import check_flag, check_integer, check_number
from sklearn_qccm._common.status import Status
from sklearn_qccm.relaxations import Ellipsoid, regression_ellipsoid
from sklearn_qccm.relaxations._ellipsoid import check_floats

__all__ = ["SparseFilter", "firls_ellipsoid", "firls_error", "sparse_firls"]


@dataclass(frozen=True, eq=False)
class SparseFilter:
    """The result of `sparse_firls`.

    Attributes
    ----------
    taps : ndarray of shape (numtaps,)
        The impulse response, for `scipy.signal.lfilter` or `scipy.signal.freqz`.
    n_nonzero : int
        The number of nonzero taps.
    error : float
        The `firls_error` of `taps`.
    status : str
        "optimal" if it is proved that no filter of this length and symmetry meets the
        specification with fewer nonzero taps. Otherwise the status of the `solve` call that
        stopped early.

    Examples
    --------
    >>> from sklearn_qccm.filters import sparse_firls
    >>> half_band = sparse_firls(11, [0, 0.4, 0.6, 1], [1, 1, 0, 0], max_error=0.03)
    >>> half_band.taps.nonzero()[0]
    array([ 0,  2,  4,  5,  6,  8, 10])
    """

    taps: Floats
    n_nonzero: int
    error: float
    status: Status


def sparse_firls(
    numtaps: int,
    bands: ArrayLike,
    desired: ArrayLike,
    max_error: float,
    *,
    weight: ArrayLike | None = None,
    fs: float = 2.0,
    antisymmetric: bool = False,
    time_limit: float | None = 60.0,
    max_nodes: int | None = None,
    n_jobs: int | None = None,
) -> SparseFilter:
    """Design the linear-phase FIR filter with the fewest nonzero taps for a given error.

    The specification is that of `scipy.signal.firls`, which minimises the error instead.

    Parameters
    ----------
    numtaps : int
        Length of the filter, zeros included. A symmetric filter of even length has no gain at
        ``fs / 2``.
    bands : array-like of shape (2 * n_bands,) or (n_bands, 2)
        The edges of each band, in order, from 0 to ``fs / 2``. Gaps are unconstrained.
    desired : array-like of the same size as `bands`
        The gain wanted at each edge. It is linear within a band.
    max_error : float
        The largest `firls_error` allowed: a weighted root mean square over the bands.
    weight : array-like of shape (n_bands,), default=None
        The weight of each band's squared error. None means equal weights.
    fs : float, default=2.0
        The sampling frequency.
    antisymmetric : bool, default=False
        Design a filter of type III (odd length) or IV (even length), whose response is ``1j`` times
        the gain, after its delay is removed. A differentiator has a gain that rises with frequency,
        and a Hilbert transformer has the gain -1. There is no gain at 0, nor at ``fs / 2`` for an
        odd length.
    time_limit, max_nodes, n_jobs
        Passed to `solve`. It is called once, or twice if its first answer has no centre tap.

    Returns
    -------
    SparseFilter
        The taps, their error, and whether their number is proved to be the least.

    Raises
    ------
    ValueError
        If even the dense filter of this length misses `max_error`.

    Examples
    --------
    >>> from sklearn_qccm.filters import sparse_firls
    >>> lowpass = sparse_firls(41, [0, 0.2, 0.3, 1], [1, 1, 0, 0], max_error=0.01)
    >>> lowpass.n_nonzero, lowpass.status
    (23, 'optimal')
    """
    specification = _Specification(numtaps, bands, desired, weight, fs, antisymmetric)
    Q, c, gamma = specification.ellipsoid(max_error)
    search = partial(solve, time_limit=time_limit, max_nodes=max_nodes, n_jobs=n_jobs)
    solution = search(Q, c, gamma)
    x, status = solution.x, solution.status

    # Each variable is a pair of taps, except the centre. So among supports of the least size,
    # one with the centre saves a tap: keep the centre, and search the pairs again.
    if numtaps % 2 and not antisymmetric and solution.cardinality and not solution.support[0]:
        pairs = search(*specification.pairs_ellipsoid(gamma))
        if pairs.cardinality < solution.cardinality:
            x = specification.with_best_centre(pairs.x)
        status = pairs.status if status == Status.OPTIMAL else status

    taps = specification.taps(x)
    return SparseFilter(taps, int(np.count_nonzero(taps)), specification.error(x), status)


def firls_ellipsoid(
    numtaps: int,
    bands: ArrayLike,
    desired: ArrayLike,
    max_error: float,
    *,
    weight: ArrayLike | None = None,
    fs: float = 2.0,
    antisymmetric: bool = False,
) -> Ellipsoid:
    """Describe the filters that meet a specification as ``(x - c)' Q (x - c) <= gamma``.

    The variables are the second half of the taps, ``x = taps[numtaps // 2:]``, less the centre tap
    of an antisymmetric filter, which is zero. The centre c is the dense least-squares filter, and
    the loss is the rise in the square of `firls_error`.

    Parameters
    ----------
    numtaps, bands, desired, max_error, weight, fs, antisymmetric
        As in `sparse_firls`.

    Returns
    -------
    Ellipsoid
        The named tuple ``(Q, c, gamma)``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import firls
    >>> from sklearn_qccm.filters import firls_ellipsoid
    >>> specification = 21, [0, 0.2, 0.3, 1], [1, 1, 0, 0]
    >>> Q, c, gamma = firls_ellipsoid(*specification, max_error=0.05)
    >>> np.allclose(c, firls(*specification)[10:])
    True
    """
    return _Specification(numtaps, bands, desired, weight, fs, antisymmetric).ellipsoid(max_error)


def firls_error(
    taps: ArrayLike,
    bands: ArrayLike,
    desired: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    fs: float = 2.0,
    antisymmetric: bool = False,
) -> float:
    """Measure how far a linear-phase filter is from a specification.

    With A the filter's gain after its delay is removed, D the desired gain and W the weight, the
    error is ``sqrt(integral of W (A - D)^2 / integral of W)``, over the bands.

    Parameters
    ----------
    taps : array-like of shape (numtaps,)
        A symmetric impulse response, or an antisymmetric one.
    bands, desired, weight, fs, antisymmetric
        As in `sparse_firls`.

    Returns
    -------
    float
        The weighted root mean square error.

    Examples
    --------
    >>> from sklearn_qccm.filters import firls_error
    >>> round(firls_error([0, 0.9, 0], [0, 1], [1, 1]), 6)
    0.1
    """
    taps = check_floats(taps, "taps")
    if taps.ndim != 1 or taps.size == 0:
        raise ValueError(f"taps must be a vector with at least one entry; got shape {taps.shape}.")
    specification = _Specification(len(taps), bands, desired, weight, fs, antisymmetric)
    x = taps[specification.first_free :]
    if np.abs(taps - specification.taps(x)).max() > 1e-10 * np.abs(taps).max():
        raise ValueError(
            f"taps must be {'anti' * bool(antisymmetric)}symmetric, as those of a linear-phase "
            f"filter with antisymmetric={antisymmetric} are."
        )
    return specification.error(x)


class _Specification:
    """The error integral as a weighted regression, on quadrature nodes that are its rows."""

    def __init__(
        self,
        numtaps: int,
        bands: ArrayLike,
        desired: ArrayLike,
        weight: ArrayLike | None,
        fs: float,
        antisymmetric: bool,
    ) -> None:
        check_flag("antisymmetric", antisymmetric)
        self.numtaps = check_integer("numtaps", numtaps, least=2 if antisymmetric else 1)
        self.sign = -1 if antisymmetric else 1  # of a tap's mirror image
        self.first_free = (self.numtaps + bool(antisymmetric)) // 2
        edges = _check_bands(bands, fs)
        gains = check_floats(desired, "desired")
        if gains.size != edges.size:
            raise ValueError(
                f"desired must have one gain for each of the {edges.size} band edges; "
                f"got {gains.size}."
            )
        band_weights = np.ones(len(edges)) if weight is None else check_floats(weight, "weight")
        if band_weights.shape != (len(edges),) or band_weights.min() < 0 or not band_weights.any():
            raise ValueError(
                f"weight must be {len(edges)} non-negative numbers, one for each band, "
                "and not all zero."
            )

        # This many nodes integrate the fastest cosine over the whole axis to rounding error.
        nodes, node_weights = roots_legendre(self.numtaps + 20)
        between_edges = np.array([1 - nodes, 1 + nodes]) / 2
        frequencies = (edges @ between_edges).ravel()
        self.target = (gains.reshape(-1, 2) @ between_edges).ravel()
        self.weights = np.outer(band_weights * (edges[:, 1] - edges[:, 0]), node_weights).ravel()
        self.weights /= self.weights.sum()
        delays = np.arange(self.first_free, self.numtaps) - (self.numtaps - 1) / 2
        phases = np.outer(frequencies, delays)
        waves = -np.sin(phases) if antisymmetric else np.cos(phases)
        self.responses = np.where(delays == 0, 1, 2) * waves

    def taps(self, x: Floats) -> Floats:
        taps = np.zeros(self.numtaps)
        taps[: len(x)] += self.sign * x[::-1]
        taps[self.first_free :] = x
        return taps

    def error(self, x: Floats) -> float:
        return math.sqrt(self.weights @ (self.responses @ x - self.target) ** 2)

    def ellipsoid(self, max_error: float) -> Ellipsoid:
        check_number("max_error", max_error, least=0)
        max_error = float(max_error)
        Q, c, _ = regression_ellipsoid(
            self.responses, self.target, fit_intercept=False, sample_weight=self.weights
        )
        least_error = self.error(c)
        # The dense filter's own error, as measured elsewhere, must count as reachable.
        if max_error < least_error - 1e-12 * np.abs(self.target).max():
            raise ValueError(
                f"No filter with numtaps={self.numtaps} reaches max_error={max_error:.6g}: the "
                f"least error is {least_error:.6g}. Allow more taps, or a larger error."
            )
        return Ellipsoid(Q, c, max(max_error**2 - least_error**2, 0.0))

    def pairs_ellipsoid(self, gamma: float) -> Ellipsoid:
        """The problem with the centre tap kept. Its response is flat, so it is an intercept."""
        pairs = regression_ellipsoid(self.responses[:, 1:], self.target, sample_weight=self.weights)
        return Ellipsoid(pairs.Q, pairs.c, gamma)

    def with_best_centre(self, pairs: Floats) -> Floats:
        return np.append(self.weights @ (self.target - self.responses[:, 1:] @ pairs), pairs)


def _check_bands(bands: ArrayLike, fs: float) -> Floats:
    """The edges in radians per sample, one band to a row."""
    check_number("fs", fs, least=0)
    if fs == 0:
        raise ValueError("fs must be positive; got 0.")
    edges = check_floats(bands, "bands").ravel()
    if edges.size == 0 or edges.size % 2:
        raise ValueError(f"bands must hold pairs of edges; got {edges.size} numbers.")
    if edges.min() < 0 or edges.max() > fs / 2:
        raise ValueError(f"bands must lie between 0 and fs / 2 = {fs / 2:g}.")
    steps = np.diff(edges)
    if np.any(steps < 0) or np.any(steps[::2] == 0):
        raise ValueError("bands must be in increasing order, of positive width, and not overlap.")
    return edges.reshape(-1, 2) * (2 * np.pi / fs)
