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

__version__ = "0.2.0"

__all__ = [
    "BestSubsetRegressor",
    "Certificate",
    "MinCardinalityRegressor",
    "MinCardinalityRegressorCV",
    "PathRow",
    "Solution",
    "SubsetPath",
    "Summary",
    "Verdict",
    "solve",
    "solve_size",
    "subset_path",
]

_install_pickling()
