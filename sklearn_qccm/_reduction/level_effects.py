"""Picks the readable one among the equal fits that the indicators of a category allow."""

import numpy as np

from .._common.arrays import Mask
from .._inputs.encoding import Category, Encoding
from .linear_model import LinearModel


def centre_levels(
    model: LinearModel, encoding: Encoding, has_intercept: bool, is_constrained: Mask
) -> LinearModel:
    """Make each category's coefficients average zero over the training rows.

    A category's indicators add up to 1, so a constant can move between it and the intercept.
    Without an intercept, the first category in the model takes those constants. A category with
    constraints on its coefficients stays as it is.
    """
    coef, centre, value = model.coef.copy(), model.centre.copy(), model.value
    first = None
    for feature, span in encoding.spans():
        if not isinstance(feature, Category) or is_constrained[span].any() or not coef[span].any():
            continue
        shares = np.array(feature.shares)
        average = shares @ coef[span]
        if has_intercept:
            value += average - centre[span] @ coef[span]
            centre[span] = shares
        else:
            first = first or span
            coef[first] += average
        coef[span] -= average
    return LinearModel(coef, np.where(coef != 0, centre, 0.0), float(value))
