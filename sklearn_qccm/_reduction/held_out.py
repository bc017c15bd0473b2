"""A fold's test rows, and the error of a model on them."""

from dataclasses import replace

import numpy as np

from .._common.arrays import Floats
from .._common.budget import Budget
from .._inputs.table import Table
from .factor import Factor, reduce_rows
from .linear_model import LinearModel

# Past these, reducing all the columns once costs more than predicting from the few of each model.
MOST_REDUCED_COLUMNS = 500
MOST_REDUCED_LEVELS = 100


class HeldOut:
    """A narrow table is reduced once, so that the error of a model takes no pass over its rows."""

    def __init__(self, table: Table, y: Floats, weights: Floats, budget: Budget) -> None:
        self._table, self._y, self._weights = table, y.reshape(len(y), -1), weights
        n_levels = max((found.category.width for found in table.categories.values()), default=0)
        is_wide = table.n_columns > MOST_REDUCED_COLUMNS or n_levels >= MOST_REDUCED_LEVELS
        self._factor = None
        if not is_wide and table.source.sparse is None:
            self._factor = reduce_rows(table, y, weights, True, budget)
        unseen = {place: rows & (weights > 0) for place, rows in table.unseen_rows().items()}
        # The caller's columns with a level that the fold was not trained on, and its share of rows.
        self.unseen_shares = {
            place: np.count_nonzero(rows) / np.count_nonzero(weights)
            for place, rows in unseen.items()
        }

    def squared_error(self, model: LinearModel) -> float:
        """The weighted mean, over rows and targets."""
        if self._factor is not None:
            return _error_from_factor(self._factor, model)
        # With a large offset in y, adding the model's value first would lose digits.
        changes = replace(model, value=0 * model.value).predict_table(self._table)
        counts = self._weights > 0
        errors = (self._y - model.value)[counts] - changes.reshape(self._y.shape)[counts]
        return float(np.average(np.mean(errors**2, axis=1), weights=self._weights[counts]))


def _error_from_factor(factor: Factor, model: LinearModel) -> float:
    p = model.coef.shape[-1]
    coef, centre = np.atleast_2d(model.coef, model.centre)
    spread = factor.R[:, p:] - factor.R[:, :p] @ coef.T
    offsets = (factor.origin[:p] - centre) + factor.remainder[:p]
    bias = (factor.origin[p:] - model.value) + factor.remainder[p:]
    bias -= np.sum(offsets * coef, axis=1)
    return float(np.mean(np.sum(spread**2, axis=0) / factor.total_weight + bias**2))
