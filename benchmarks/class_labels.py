"""Held-out log loss after DiscriminantSelector, RFE and SelectKBest, on public tables.

Each selector picks the same number of standardised columns from a fold's training rows, and the
same logistic regression is fitted on them. Needs the `bench` extra.
"""

import argparse
from collections.abc import Callable
from statistics import geometric_mean, median
from time import perf_counter
from typing import Any

import numpy as np
from datasets import Floats, Frames, from_rdatasets
from pandas import get_dummies
from reporting import Table, duration, print_environment
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.feature_selection import RFE, SelectKBest, VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from timing import benchmark_conditions

from sklearn_qccm import BestSubsetRegressor, DiscriminantSelector

SIZES = (3, 6)
FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)
OURS = "ours"


def _complete_rows(item: str, target: str, *drop: str) -> Callable[[], Frames]:
    def read() -> Frames:
        table = from_rdatasets(*item.split("/")).drop(columns=list(drop)).dropna()
        return table.drop(columns=target), table[target]

    return read


TABLES: dict[str, Callable[[], Frames]] = {
    "breast_cancer": lambda: load_breast_cancer(return_X_y=True, as_frame=True),
    "wine": lambda: load_wine(return_X_y=True, as_frame=True),
    "glass": _complete_rows("MASS/fgl", "type"),
    "olive": _complete_rows("dslabs/olive", "area", "region"),
    "cells": _complete_rows("modeldata/cells", "class", "case"),
    "alzheimer": _complete_rows("modeldata/ad_data", "Class"),
    "attrition": _complete_rows("modeldata/attrition", "Attrition"),
    "credit": _complete_rows("modeldata/credit_data", "Status"),
    "churn": _complete_rows("modeldata/mlc_churn", "churn", "state"),
    "juice": _complete_rows("ISLR/OJ", "Purchase"),
}


def classifier() -> LogisticRegression:
    return LogisticRegression(max_iter=1000)


def selectors(size: int, time_limit: float) -> dict[str, Any]:
    return {
        OURS: DiscriminantSelector(BestSubsetRegressor(size, time_limit=time_limit)),
        "RFE": RFE(classifier(), n_features_to_select=size),
        "SelectKBest": SelectKBest(k=size),
    }


def held_out(selector: Any, X: Floats, y: Any) -> tuple[float, float, int]:
    """The mean log loss, the median time of selection, and the number of folds that are proved."""
    losses, seconds, n_proved = [], [], 0
    for train, test in FOLDS.split(X, y):
        scaler = make_pipeline(VarianceThreshold(), StandardScaler()).fit(X[train])
        training, testing = scaler.transform(X[train]), scaler.transform(X[test])
        start = perf_counter()
        columns = selector.fit(training, y[train]).get_support()
        seconds.append(perf_counter() - start)
        n_proved += getattr(selector, "status_", None) == "optimal"
        model = classifier().fit(training[:, columns], y[train])
        predicted = model.predict_proba(testing[:, columns])
        losses.append(log_loss(y[test], predicted, labels=model.classes_))
    return float(np.mean(losses)), median(seconds), n_proved


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--limit", type=float, default=2, help="time_limit for each of our fits")
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    print_environment("rdatasets")
    methods = list(selectors(1, args.limit))
    about, costs = ("data", "rows", "columns", "classes", "size"), ("proved", "our time", "RFE's")
    table, losses = Table("Held-out log loss", *about, *methods, *costs), []
    for name in args.cases:
        frame, labels = TABLES[name]()
        X, y = get_dummies(frame, drop_first=True).to_numpy(np.float64), labels.to_numpy(str)
        for size in SIZES:
            found = [held_out(each, X, y) for each in selectors(size, args.limit).values()]
            loss, seconds, n_proved = zip(*found, strict=True)
            losses.append(dict(zip(methods, np.round(loss, 3), strict=True)))
            least = min(losses[-1].values())
            cells = [f"**{x:.3f}**" if x == least else f"{x:.3f}" for x in losses[-1].values()]
            proved = f"{n_proved[0]} of {FOLDS.n_splits}"
            table.row(
                name, *X.shape, len(set(y)), size, *cells, proved, *map(duration, seconds[:2])
            )

    print()
    for rival in methods[1:]:
        ratios = np.array([case[OURS] / case[rival] for case in losses])
        print(
            f"- Our log loss is {geometric_mean(ratios):.3f} times that of {rival}, as a geometric "
            f"mean. It is lower in {np.sum(ratios < 1)} of {len(ratios)} cases, and higher in "
            f"{np.sum(ratios > 1)}."
        )


if __name__ == "__main__":
    with benchmark_conditions():
        main()
