"""Pickles one of each kind of model and result, with whichever release is installed.

    python tests/support/make_pickles.py tests/stored/pickles/NAME.pickle [levels]

A file that is there stands for those that users hold, so it is never made again. v0.1.0.pickle was
made at commit 7fcaf2a, and all files with NumPy 2.4 and scikit-learn 1.9.
"""

import pickle
import sys
from decimal import Decimal

import numpy as np
import pandas as pd

from sklearn_qccm import (
    BestSubsetRegressor,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    solve,
    subset_path,
)

PROTOCOL = 4  # With 5, NumPy 2 writes arrays in a way that NumPy 1.26 cannot read.
NAMES = list("abcdefgh")


def make_objects():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((30, 8)) + rng.standard_normal((30, 1))
    y = X @ [3, 0, -2, 0, 1, 0, 0.5, 0] + rng.standard_normal(30)
    frame, Q, c, gamma = pd.DataFrame(X, columns=NAMES), X.T @ X, np.linspace(-1, 1, 8), 20.0
    options = {"alpha": 0.5, "feature_groups": list("ppqqrrst"), "force_in": "h", "force_out": "g"}
    models = {
        "plain": MinCardinalityRegressor(0.02).fit(X, y),
        "with options": MinCardinalityRegressor(0.1, **options).fit(frame, y),
        "cross-validated": MinCardinalityRegressorCV([0.2, 0.05, 0.01], cv=3).fit(X, y),
    }
    return {
        "regression": (X, y),
        "ellipsoid": (Q, c, gamma),
        "models": models,
        "predictions": {name: X @ model.coef_ + model.intercept_ for name, model in models.items()},
        "unfitted": [MinCardinalityRegressor(0.02), MinCardinalityRegressorCV(cv=3)],
        "path": subset_path(frame, y, max_features=5, n_best=2),
        "solution": solve(Q, c, gamma),
        "summary": models["with options"].summary(),
        "verdict": models["plain"].certificate_.verify(X, y),
    }


def make_later_objects():
    """What 0.2.0 added."""
    X, y = make_objects()["regression"]
    frame = pd.DataFrame(X, columns=NAMES).assign(h=np.where(X[:, 7] > 0, "up", "down"))
    frame.loc[:2, "c"], Y = np.nan, np.c_[y, X[:, 1] + X[:, 5]]
    options = {"missing": "impute", "coef_bounds": {"a": (0, 2)}, "requires": {"a": "h"}}
    options["exclusive"] = [["b", "c"]]
    models = {
        "criterion": BestSubsetRegressor("bic", **options).fit(frame, Y),
        "limit": MinCardinalityRegressor(0.02, **options).fit(frame, Y),
    }
    return {
        "table": (frame.to_dict("list"), Y),
        "models": models,
        "predictions": {name: model.predict(frame) for name, model in models.items()},
        "summaries": {name: model.summary(levels=True) for name, model in models.items()},
        "path": subset_path(frame, Y, **options),
    }


def table_of_levels():
    """Categories of values other than text, which a release may come to spell differently."""
    rng = np.random.default_rng(0)
    first, second, third = rng.integers(3, size=(3, 40))
    columns = {
        "band": pd.cut(np.r_[np.nan, 10 + 30 * first[1:]], [0, 18, 65, 100]),
        "day": pd.Categorical(pd.Timestamp("2020-01-31") + pd.to_timedelta(second, "D")),
        "price": pd.Categorical([Decimal(f"{whole}.50") for whole in third]),
    }
    return pd.DataFrame(columns), first + second - third + 0.1 * rng.standard_normal(40)


def make_model_of_levels():
    X, y = table_of_levels()
    model = MinCardinalityRegressor(0.01, missing="impute").fit(X, y)
    return {"model": model, "predictions": model.predict(X)}


if __name__ == "__main__":
    if sys.argv[2:] == ["levels"]:
        objects = make_model_of_levels()
    else:
        objects = make_objects() | {"later": make_later_objects()}
    with open(sys.argv[1], "xb") as file:
        pickle.dump(objects, file, protocol=PROTOCOL)
