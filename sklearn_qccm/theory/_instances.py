"""The paper's random classes (section 5.1) and extreme instances (sections 3.2, 4.3, 4.4)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.stats import ortho_group

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm._common.parameters import check_choice, check_integer, check_number
from sklearn_qccm.relaxations._ellipsoid import Ellipsoid

Seed = int | np.random.Generator | None

# The quantile function of each density on [1, kappa].
_QUANTILES: dict[str, Callable[[Floats, float], Floats]] = {
    "1/lambda": lambda level, kappa: kappa**level,
    "uniform": lambda level, kappa: 1 + level * (kappa - 1),
    "1/lambda^2": lambda level, kappa: 1 / (1 - level + level / kappa),
}
_MAX_DRAWS = 1000
_SMALLEST_N = {
    "continuous_best": 2,
    "continuous_worst": 3,
    "eigenvalue_tight": 5,
    "dominance_tight": 3,
}


def random_spectrum_instance(
    n: int, spectrum: str, *, condition_number: float | None = None, random_state: Seed = None
) -> Ellipsoid:
    """Draw an instance with uniformly random eigenvectors: Figure 5.1 (a) to (c).

    The eigenvalues are quantiles of the given density at random levels, which are stretched so
    that the extremes are exactly 1 and `condition_number`. Each ``c_j`` is uniform over the values
    that pass test (2.4), and gamma is 1.

    Parameters
    ----------
    n : int
        Number of variables, at least 2.
    spectrum : {"1/lambda", "uniform", "1/lambda^2"}
        The density of the eigenvalues.
    condition_number : float, default=None
        Condition number of Q. None means `n`.
    random_state : int, numpy.random.Generator or None, default=None
        Seed.

    Returns
    -------
    Ellipsoid
        The named tuple ``(Q, c, gamma)``.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import random_spectrum_instance
    >>> Q, c, gamma = random_spectrum_instance(10, "uniform", condition_number=50, random_state=0)
    >>> round(np.linalg.cond(Q))
    50
    """
    n = check_integer("n", n, least=2)
    check_choice("spectrum", spectrum, _QUANTILES)
    if condition_number is not None:
        check_number("condition_number", condition_number, least=1)
    kappa = n if condition_number is None else float(condition_number)
    if kappa > 1e15:
        raise ValueError(f"condition_number={kappa:g} would make Q singular to working precision.")
    rng = np.random.default_rng(random_state)
    levels = rng.random(n)
    eigenvalues = _QUANTILES[spectrum]((levels - levels.min()) / np.ptp(levels), kappa)
    eigenvectors = ortho_group.rvs(n, random_state=rng)
    Q = eigenvectors * eigenvalues @ eigenvectors.T
    return _with_random_centre((Q + Q.T) / 2, rng)


def random_off_diagonal_instance(
    n: int, amplitude: float, *, random_state: Seed = None
) -> Ellipsoid:
    """Draw an instance whose Q has a unit diagonal: Figure 5.1 (d).

    The other entries are uniform between ``-amplitude / sqrt(n)`` and ``amplitude / sqrt(n)``,
    drawn again until Q is positive definite. Each ``c_j`` is uniform over the values that pass
    test (2.4), and gamma is 1.

    Parameters
    ----------
    n : int
        Number of variables, at least 2.
    amplitude : float
        The paper's a. For large `n`, Q is rarely positive definite above about 0.87.
    random_state : int, numpy.random.Generator or None, default=None
        Seed.

    Returns
    -------
    Ellipsoid
        The named tuple ``(Q, c, gamma)``.

    Examples
    --------
    >>> from sklearn_qccm.theory import random_off_diagonal_instance
    >>> random_off_diagonal_instance(3, 0.8, random_state=0).Q.diagonal()
    array([1., 1., 1.])
    """
    n = check_integer("n", n, least=2)
    check_number("amplitude", amplitude, least=0)
    largest = float(amplitude) / math.sqrt(n)
    rng = np.random.default_rng(random_state)
    for _ in range(_MAX_DRAWS):
        upper = np.triu(rng.uniform(-largest, largest, (n, n)), k=1)
        Q = np.eye(n) + upper + upper.T
        if np.linalg.eigvalsh(Q)[0] > 0:
            return _with_random_centre(Q, rng)
    raise ValueError(
        f"amplitude={amplitude} is too large: none of {_MAX_DRAWS} draws was positive definite."
    )


def extreme_instance(n: int, kind: str) -> Ellipsoid:
    """Build an instance on which a relaxation or a guarantee is at its best or worst.

    Each has ``c = 1`` and ``gamma = 1``. Its Q, of the form (3.6), has one small eigenvalue, whose
    eigenvector has entries of equal magnitude.

    Parameters
    ----------
    n : int
        Number of variables.
    kind : str
        One of:

        - "continuous_best" (n >= 2; sections 3.2 and 4.2): the minimum is ``n // 2``. The
          continuous relaxation reaches it, and the diagonal relaxation gives 0.
        - "continuous_worst" (n >= 3; section 3.2): the minimum is ``n - 1``, and the continuous
          relaxation gives 1.
        - "eigenvalue_tight" (n >= 5; section 4.3): both ends of Theorem 4.2 are attained.
        - "dominance_tight" (n >= 3; section 4.4): both ends of Theorem 4.5 are attained.

    Returns
    -------
    Ellipsoid
        The named tuple ``(Q, c, gamma)``.

    Examples
    --------
    >>> from sklearn_qccm.relaxations import continuous_relaxation
    >>> from sklearn_qccm.theory import extreme_instance
    >>> continuous_relaxation(*extreme_instance(12, "continuous_best")).lower_bound
    6
    """
    check_choice("kind", kind, _SMALLEST_N)
    n = check_integer(f"n for kind={kind!r}", n, least=_SMALLEST_N[kind])
    n_positive = n if kind == "continuous_worst" else math.ceil(n / 2)
    if kind == "continuous_best":
        small, large = 1 / n, float(n)
    elif kind == "continuous_worst":
        small, large = 1 / (n - 1), (n - 1) / 2
    elif kind == "eigenvalue_tight":
        small, large = 1 / n, 1 / (2 * n_positive - math.isqrt(n) - 1)
    else:
        small, large = 1 / n, 1 / n + 1 / ((n - 1) * (2 * n - 3))
    signs = np.where(np.arange(n) < n_positive, 1.0, -1.0)
    Q = large * np.eye(n) - (large - small) / n * np.outer(signs, signs)
    return Ellipsoid(Q, np.ones(n), 1.0)


def _with_random_centre(Q: Floats, rng: np.random.Generator) -> Ellipsoid:
    half_width = np.sqrt(np.diag(np.linalg.inv(Q)))
    return Ellipsoid(Q, rng.uniform(-half_width, half_width), 1.0)
