"""Displays in scikit-learn's manner. Drawing needs matplotlib; importing this does not."""

from ._feature_map import FeatureMapDisplay
from ._fit_curve import FitCurveDisplay
from ._stability import StabilityDisplay
from ._tolerance_curve import ToleranceCurveDisplay

__all__ = ["FeatureMapDisplay", "FitCurveDisplay", "StabilityDisplay", "ToleranceCurveDisplay"]
