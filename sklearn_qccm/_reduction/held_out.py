"""A fold's test rows, reduced once, so that the error of a model takes no pass over them."""

import numpy as np

from .._common.arrays import Floats
from .._common.budget import Budget
from .._inputs.table import Table
from .factor import reduce_rows
from .linear_model import LinearModel


class HeldOut:
    def __init__(self, table: Table, y: Floats, weights: Floats, budget: Budget) -> None:
        self._factor = reduce_rows(table, y, weights, True, budget)
        unseen = {place: rows & (weights > 0) for place, rows in table.unseen_rows().items()}
        # The caller's columns with a level that the fold was not trained on, and its share of rows.
        self.unseen_shares = {
            place: np.count_nonzero(rows) / np.count_nonzero(weights)
            for place, rows in unseen.items()
        }

    def squared_error(self, model: LinearModel) -> float:
        """The weighted mean, over rows and targets."""
        factor, p = self._factor, model.coef.shape[-1]
        coef, centre = np.atleast_2d(model.coef, model.centre)
        spread = factor.R[:, p:] - factor.R[:, :p] @ coef.T
        offsets = (factor.origin[:p] - centre) + factor.remainder[:p]
        bias = (factor.origin[p:] - model.value) + factor.remainder[p:]
        bias -= np.sum(offsets * coef, axis=1)
        return float(np.mean(np.sum(spread**2, axis=0) / factor.total_weight + bias**2))
