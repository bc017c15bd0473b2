"""Takes the raw input of a fitted pipeline to the step that a certificate is about."""

from typing import Any

from sklearn.pipeline import Pipeline

from .claim import Claim


def input_of_step(claim: Claim, pipeline: Any, X: Any) -> Any:
    """That step holds the certificate. If none does, as after a refit, it is the last step."""
    if not isinstance(pipeline, Pipeline):
        raise TypeError(
            f"pipeline must be a fitted sklearn.pipeline.Pipeline; got {type(pipeline).__name__}. "
            "For a search over parameters, pass its best_estimator_."
        )
    steps = _flattened(pipeline)
    holders = (i for i, step in enumerate(steps) if getattr(step, "certificate_", None) == claim)
    for step in steps[: next(holders, -1)]:
        X = X if step is None or isinstance(step, str) else step.transform(X)
    return X


def _flattened(step: Any) -> list[Any]:
    if not isinstance(step, Pipeline):
        return [step]
    return [inner for _, outer in step.steps for inner in _flattened(outer)]
