"""Repeats a fitted selector's search, with the same goal and options, but without one feature."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._api.best_subset import BestSubsetRegressor
from .._api.estimator import MinCardinalityRegressor
from .._certificate.certificate import Certificate
from .._certificate.claim import StatedEncoding, encoded_width
from .._common.arrays import Floats, Ints, Mask
from .._common.tolerance import UnreachableLimit
from .alternatives_result import FORCED, IRREPLACEABLE, UNDECIDED
from .composites import regressor_of
from .discriminant import DiscriminantSelector
from .tables import with_zero_columns

# The words by which an estimator's ValueError says that it has shown that no model exists.
NO_MODEL_EXISTS = ("No subset reaches", "can reach coef_sum within", "cannot be reached: within")


class PaddedSearch(BestSubsetRegressor):
    """Its table is not the caller's. The fit that follows it warns of their columns, by name."""

    _warns_of_columns = False


class Found(NamedTuple):
    status: str
    model: Any = None
    objective: float = np.nan  # the size, RSS or criterion that was minimised


def search_without(selector: Any, X: Any, y: Any, weights: Floats | None, column: int) -> Found:
    certificate = selector.certificate_
    if column in certificate.force_in:
        return Found(FORCED)

    def fit(table: Any, *, is_padded: bool = False, **changes: Any) -> Any:
        estimator = _with_same_goal(regressor_of(selector)).set_params(**changes)
        if is_padded:
            estimator = PaddedSearch(**estimator.get_params())
        if isinstance(selector, DiscriminantSelector):
            estimator = DiscriminantSelector(estimator)
        return estimator.fit(table, y, weights)

    is_out = _forced_out_with(certificate, column)
    changes = _options_without(certificate, is_out)
    try:
        if certificate.objective != "ebic":
            search = model = fit(X, **changes)
        else:
            # EBIC's penalty grows with the number of columns that are not forced out. Columns of
            # zeros make up that number, so that it stays the criterion which chose the model.
            newly_out = np.setdiff1d(changes["force_out"], certificate.force_out)
            n_zeros = int(_widths(certificate)[newly_out].sum())
            padded = changes | _options_with_zeros(certificate, changes, n_zeros)
            search = fit(with_zero_columns(X, n_zeros), is_padded=True, **padded)
            found = search.certificate_
            model = fit(X, **changes, size=found.size, force_in=list(found.support))
    except TimeoutError:
        return Found(UNDECIDED)
    except ValueError as error:
        if any(words in str(error) for words in NO_MODEL_EXISTS):
            return Found(IRREPLACEABLE)
        if isinstance(error, UnreachableLimit):  # The search among exclusive features stopped.
            return Found(UNDECIDED)
        raise
    return Found(search.status_, model, search.certificate_.upper_bound)


def _with_same_goal(regressor: Any) -> Any:
    """An unfitted copy. A tolerance becomes its RSS limit, which must not move with RSS_full."""
    if regressor.rss_limit_ is None:
        blank, goal = BestSubsetRegressor(), {}
    else:
        blank = MinCardinalityRegressor()
        goal = {"tolerance": regressor.rss_limit_, "tolerance_type": "rss"}
    shared = {name: getattr(regressor, name, value) for name, value in blank.get_params().items()}
    return clone(blank.set_params(**shared | goal | {"verbose": False}))


def _forced_out_with(certificate: Certificate, column: int) -> Mask:
    """Those that were forced out before, the column's group, and whatever requires any of them."""
    group_of = np.array(certificate.groups or range(certificate.n_features))
    out = set(group_of[[column, *certificate.force_out]])
    pairs = [(group_of[first], group_of[needed]) for first, needed in certificate.requires]
    while more := {first for first, needed in pairs if needed in out} - out:
        out |= more
    return np.isin(group_of, list(out))


def _options_without(certificate: Certificate, is_out: Mask) -> dict[str, Any]:
    options: dict[str, Any] = {"force_out": np.flatnonzero(is_out).tolist()}
    if certificate.coef_bounds is not None:
        # A category that is forced out keeps one coefficient, so the bounds of the others must go.
        widths = _widths(certificate)
        is_category = [isinstance(encoding, tuple) for encoding in _encodings(certificate)]
        is_kept = ~np.repeat(is_out & is_category, widths)
        is_kept[np.cumsum(widths) - widths] = True
        low, high = np.array(certificate.coef_bounds)[:, is_kept]
        options |= {"positive": False, "coef_bounds": (low, high)}
    return options


def _options_with_zeros(
    certificate: Certificate, changes: dict[str, Any], n_zeros: int
) -> dict[str, Any]:
    """Every option that names columns, by index, for X with columns of zeros added."""
    requires: dict[int, list[int]] = {}
    for column, needed in certificate.requires:
        requires.setdefault(column, []).append(needed)
    options: dict[str, Any] = {
        "force_in": list(certificate.force_in),
        "requires": requires or None,
        "exclusive": certificate.exclusive or None,
        "feature_groups": None,
        "positive": False,
        "coef_bounds": None,
    }
    if certificate.groups is not None:
        options["feature_groups"] = [*certificate.groups, *range(-n_zeros, 0)]
    if certificate.coef_bounds is not None or certificate.coef_sum is not None:
        unbounded = np.full(certificate.n_features, np.inf)
        ends = changes.get("coef_bounds", (-unbounded, unbounded))
        # The zeros must not take up any of a sum.
        options["coef_bounds"] = tuple(np.pad(end, (0, n_zeros)) for end in ends)
    return options


def _encodings(certificate: Certificate) -> tuple[StatedEncoding, ...]:
    return certificate.encoding or (None,) * certificate.n_features


def _widths(certificate: Certificate) -> Ints:
    """The number of coefficients of each feature."""
    return np.array([encoded_width(encoding) for encoding in _encodings(certificate)])
