"""What scikit-learn's `set_output` and its selectors need from a model."""

import sys
from typing import Any

import numpy as np

# Given this as X, `transform` returns no rows, in the container that `set_output` asks for.
# scikit-learn has no public way to read that setting.
NO_ROWS = object()


class CoefByFeature:
    """`coef_`, except that SelectFromModel and RFE see one entry for each feature.

    They take entry j to belong to column j of X, and do not check the length. No tag or method
    lets a model say otherwise, so the only thing to go by is who is asking.
    """

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        if "coef_" not in vars(model):
            raise AttributeError(f"{type(model).__name__} has no coef_ until it is fitted.")
        coef, encoding = vars(model)["coef_"], model._encoding
        asker = sys._getframe(1).f_globals.get("__name__", "")
        if encoding is None or not asker.startswith("sklearn.feature_selection"):
            return coef
        norms = [np.linalg.norm(coef[..., span], axis=-1) for _, span in encoding.spans()]
        return np.stack(norms, axis=-1)

    def __set__(self, model: Any, coef: Any) -> None:
        vars(model)["coef_"] = coef

    def __delete__(self, model: Any) -> None:
        del vars(model)["coef_"]
