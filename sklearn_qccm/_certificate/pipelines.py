"""Takes the raw input of a fitted pipeline to the step that a certificate is about."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .claim import Claim, OutOfTime, Verdict, mismatch
from .system import RANK_THRESHOLD
from .walk import Pace


def steps_before(claim: Claim, pipeline: Any) -> list[Any]:
    """Up to the step that holds the certificate. If none does, as after a refit, the last does."""
    if not isinstance(pipeline, Pipeline):
        raise TypeError(
            f"pipeline must be a fitted sklearn.pipeline.Pipeline; got {type(pipeline).__name__}. "
            "For a search over parameters, pass its best_estimator_."
        )
    steps = _flattened(pipeline)
    holders = (i for i, step in enumerate(steps) if getattr(step, "certificate_", None) == claim)
    earlier = steps[: next(holders, -1)]
    return [step for step in earlier if step is not None and not isinstance(step, str)]


def transformed(steps: list[Any], X: Any) -> Any:
    for step in steps:
        X = step.transform(X)
    return X


def blame_on_a_step(claim: Claim, steps: list[Any], X: Any, y: Any, pace: Pace) -> Verdict | None:
    """The verdict on a failed check, if some step cannot repeat the table that it gave to fit."""
    for step in steps:
        try:
            pace.check_clock()
        except OutOfTime:
            return None
        if _differs_in_fit(step, X, y):
            return mismatch(
                claim,
                f"The pipeline's {type(step).__name__} gives other values from transform than from "
                "fit_transform, so this is not the table that the model was fitted on. Keep the "
                "table that fit_transform makes, fit the model on it, and verify that.",
            )
        X = step.transform(X)
    return None


def _differs_in_fit(step: Any, X: Any, y: Any) -> bool:
    """A copy of the step is fitted, so the caller's own stays as it is."""
    try:
        copy = clone(step)
        in_fit, afterwards = copy.fit_transform(X, y), copy.transform(X)
    except Exception:  # A step is the caller's code. One that cannot be fitted here shows nothing.
        return False
    if sparse.issparse(in_fit) and sparse.issparse(afterwards):
        return bool(abs(in_fit - afterwards).max() > RANK_THRESHOLD * abs(in_fit).max())
    first, second = (np.atleast_2d(np.asarray(table).T) for table in (in_fit, afterwards))
    return first.shape != second.shape or not all(map(_are_alike, first, second))


def _are_alike(first: Any, second: Any) -> bool:
    """Two columns, to within what a check can notice."""
    try:
        first, second = first.astype(float), second.astype(float)
    except (TypeError, ValueError):
        return list(map(str, first)) == list(map(str, second))
    allowed = RANK_THRESHOLD * np.abs(first).max(initial=0, where=np.isfinite(first))
    return np.allclose(first, second, rtol=0, atol=allowed, equal_nan=True)


def _flattened(step: Any) -> list[Any]:
    if not isinstance(step, Pipeline):
        return [step]
    return [inner for _, outer in step.steps for inner in _flattened(outer)]
