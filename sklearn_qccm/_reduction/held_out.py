"""A fold's test rows, read once and reduced, so that the error of each model costs no further pass."""

import numpy as np

from .._common.arrays import Floats
from .._inputs.encoding import Encoding
from .._inputs.training_data import TrainingData
from .deadline import NO_DEADLINE
from .factor import reduce_rows
from .linear_model import LinearModel


class HeldOut:
    def __init__(self, data: TrainingData, encoding: Encoding | None, weights: Floats) -> None:
        table = data.table.encoded(encoding)
        self._factor = reduce_rows(table, data.y, weights, True, NO_DEADLINE)
        self.unseen_places, self.unseen_share = [], 0.0

    def squared_error(self, model: LinearModel) -> float:
        """The weighted mean, over rows and targets."""
        factor, p = self._factor, model.coef.shape[-1]
        coef, centre = np.atleast_2d(model.coef, model.centre)
        spread = factor.R[:, p:] - factor.R[:, :p] @ coef.T
        offsets = (factor.origin[:p] - centre) + factor.remainder[:p]
        bias = (factor.origin[p:] - model.value) + factor.remainder[p:]
        bias -= np.sum(offsets * coef, axis=1)
        return float(np.mean(np.sum(spread**2, axis=0) / factor.total_weight + bias**2))
