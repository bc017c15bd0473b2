"""A regression and its tolerance, as an ellipsoid."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_X_y

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm._common.parameters import check_flag
from sklearn_qccm._common.tolerance import FitRange, check_tolerance
from sklearn_qccm.relaxations._ellipsoid import Ellipsoid, check_floats

_EPS = np.finfo(float).eps


def regression_ellipsoid(
    X: ArrayLike,
    y: ArrayLike,
    tolerance: float = 0.05,
    *,
    tolerance_type: str = "explained",
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
) -> Ellipsoid:
    """Describe the coefficients that fit within a tolerance as ``(x - c)' Q (x - c) <= gamma``.

    After centring and weighting, ``Q = X'X``, c is the fit with all features, and gamma is the
    amount by which the residual sum of squares (RSS) may exceed that fit's.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Features. Dependent columns give a singular Q, which `solve` accepts and the relaxations
        do not.
    y : array-like of shape (n_samples,)
        Target.
    tolerance : float, default=0.05
        How much worse than the full fit a model may be.
    tolerance_type : {"explained", "relative", "rss", "rmse", "r2"}, default="explained"
        What `tolerance` is: the share of the explained variance that may be lost, the relative
        rise in RSS, the largest RSS, the largest root mean squared error, or the least R^2.
    fit_intercept : bool, default=True
        Whether the model has an intercept. It is not one of the variables.
    sample_weight : array-like of shape (n_samples,), default=None
        Non-negative weight of each row.

    Returns
    -------
    Ellipsoid
        The named tuple ``(Q, c, gamma)``.

    Raises
    ------
    ValueError
        If even the full fit misses the tolerance.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm.relaxations import regression_ellipsoid, shifted_relaxation
    >>> Q, c, gamma = regression_ellipsoid(*load_diabetes(return_X_y=True), tolerance=0.01)
    >>> shifted_relaxation(Q, c, gamma).lower_bound
    5
    """
    check_tolerance(tolerance, tolerance_type)
    check_flag("fit_intercept", fit_intercept)
    features, target = check_X_y(X, y, dtype=np.float64, y_numeric=True)
    weights = _check_weights(sample_weight, len(target))
    table = np.column_stack([features, check_floats(target, "y")])[weights > 0]
    weights = weights[weights > 0]
    if fit_intercept:
        # Subtracting a row first makes a constant column exactly zero.
        table -= table[0]
        table -= np.average(table, axis=0, weights=weights)
    table *= np.sqrt(weights)[:, None]
    features, target = table[:, :-1], table[:, -1]

    # On columns of unit length, the rank does not depend on the features' units.
    lengths = np.linalg.norm(features, axis=0)
    lengths[lengths == 0] = 1
    c = np.linalg.lstsq(features / lengths, target, rcond=None)[0] / lengths
    residual = target - features @ c
    fit = FitRange(float(residual @ residual), float(target @ target), float(weights.sum()))

    gamma = fit.rss_limit(tolerance, tolerance_type) - fit.rss_full
    residual_error = 100 * _EPS * (np.sqrt(fit.tss) + np.abs(c) @ lengths)
    if gamma < -residual_error * (2 * np.sqrt(fit.rss_full) + residual_error):
        raise fit.unreachable(tolerance, tolerance_type)
    return Ellipsoid(features.T @ features, c, max(gamma, 0.0))


def _check_weights(sample_weight: ArrayLike | None, n_samples: int) -> Floats:
    weights = check_floats(1 if sample_weight is None else sample_weight, "sample_weight")
    if weights.shape not in ((), (n_samples,)):
        raise ValueError(
            f"sample_weight must have shape ({n_samples},) to match X; got shape {weights.shape}."
        )
    if np.any(weights < 0) or not np.any(weights > 0):
        raise ValueError("sample_weight must be non-negative, and not all zero.")
    return np.broadcast_to(weights, n_samples)
