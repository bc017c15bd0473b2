"""The fewest features that fit your data within a tolerance, with a proof."""

from ._api.best_subset import BestSubsetRegressor
from ._api.cv import MinCardinalityRegressorCV
from ._api.estimator import MinCardinalityRegressor
from ._api.path import subset_path
from ._api.pickles import _unpickle as _unpickle  # Pickles refer to it here.
from ._api.pickles import install as _install_pickling
from ._api.solve import solve, solve_size
from ._certificate.certificate import Certificate
from ._certificate.claim import Verdict
from ._results.path import PathRow, SubsetPath
from ._results.solution import Solution
from ._results.summary import Summary
from ._tools.alternatives import feature_alternatives
from ._tools.alternatives_result import Alternative, FeatureAlternatives
from ._tools.discriminant import DiscriminantSelector
from ._tools.discriminant_certificate import DiscriminantCertificate
from ._tools.stability import selection_stability
from ._tools.stability_result import SelectionStability

__version__ = "0.3.0"

__all__ = [
    "Alternative",
    "BestSubsetRegressor",
    "Certificate",
    "DiscriminantCertificate",
    "DiscriminantSelector",
    "FeatureAlternatives",
    "MinCardinalityRegressor",
    "MinCardinalityRegressorCV",
    "PathRow",
    "SelectionStability",
    "Solution",
    "SubsetPath",
    "Summary",
    "Verdict",
    "feature_alternatives",
    "selection_stability",
    "solve",
    "solve_size",
    "subset_path",
]

# The keys are in users' files, so they never change.
_install_pickling(
    {
        "Alternative": Alternative,
        "DiscriminantCertificate": DiscriminantCertificate,
        "DiscriminantSelector": DiscriminantSelector,
        "FeatureAlternatives": FeatureAlternatives,
        "SelectionStability": SelectionStability,
    }
)
