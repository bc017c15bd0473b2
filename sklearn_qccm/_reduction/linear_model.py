"""From the search's coefficients back to a model in the caller's units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lstsq

from .._common.arrays import Floats, Ints, Mask
from .._core.rounding import RANK_THRESHOLD
from .._inputs.table import Table
from .factor import Factor
from .scaling import ScaledSystem


@dataclass(frozen=True)
class LinearModel:
    """A fit, held as its value at a point in the middle of the data.

    With a large offset, X @ coef and the intercept are huge and cancel, which loses the digits
    that matter. Predicting from the centre does not.
    """

    coef: Floats  # with a row for each target, if there are several
    centre: Floats  # shaped like coef, and zero in the columns that the model does not use
    value: Any  # a float, or one for each target

    @classmethod
    def of_targets(cls, models: Sequence["LinearModel"]) -> "LinearModel":
        if len(models) == 1:
            return models[0]
        parts = zip(*((model.coef, model.centre, model.value) for model in models), strict=True)
        return cls(*map(np.array, parts))

    @property
    def intercept(self) -> Any:
        if self.coef.ndim == 1:
            return float(self.value - self.coef @ self.centre)
        return np.array([model.intercept for model in self._by_target()])

    @property
    def is_used(self) -> Mask:
        """By column."""
        return np.abs(np.atleast_2d(self.coef)).max(axis=0) > 0

    def predict(self, block: Floats) -> Floats:
        if self.coef.ndim > 1:
            return np.column_stack([model.predict(block) for model in self._by_target()])
        used = np.flatnonzero(self.coef)
        return (block[:, used] - self.centre[used]) @ self.coef[used] + self.value

    def predict_table(self, table: Table) -> Floats:
        """Only the columns in use are read, and the effects of levels are looked up."""
        is_read, looked_up = self.is_used, []
        for category, span, codes in table.categories.values():
            if is_read[span].any():
                is_read[span], part = False, self.of_columns(span)
                # The code of an unseen level indexes the last entry, which is the average effect.
                effects = np.concatenate([part.coef.T, [part.coef @ np.array(category.shares)]])
                looked_up.append((effects - np.sum(part.coef * part.centre, axis=-1))[codes])
        columns = np.flatnonzero(is_read).astype(np.intc)
        part, blocks = self.of_columns(columns), table.only(columns).blocks()
        return sum(looked_up, np.concatenate([part.predict(block) for _, block in blocks]))

    def of_columns(self, columns: Ints | Mask | slice) -> "LinearModel":
        return LinearModel(self.coef[..., columns], self.centre[..., columns], self.value)

    def _by_target(self) -> Iterator["LinearModel"]:
        return map(LinearModel, self.coef, self.centre, self.value)


def through_means(factor: Factor, coef: Floats, target: int) -> LinearModel:
    """The model of one target, from its coefficients in the caller's units."""
    origin, remainder, p = factor.origin, factor.remainder, len(coef)
    value = float(origin[p + target] + (remainder[p + target] - coef @ remainder[:p]))
    model = LinearModel(coef, np.where(coef != 0, origin[:p], 0.0), value)
    if not math.isfinite(model.intercept):
        raise ValueError("The coefficients are too large for float64. Rescale X or y.")
    return model


def shortest_equal_fit(scaled: ScaledSystem, x: Floats, columns: Ints) -> Floats:
    """Where the chosen columns are dependent, share the coefficients out among them."""
    if scaled.alpha or x[columns].all():
        return x
    A, shared = scaled.matrix[:, columns], x.copy()
    shared[columns] = lstsq(A, A @ x[columns], cond=RANK_THRESHOLD / 10, lapack_driver="gelsy")[0]
    return shared
