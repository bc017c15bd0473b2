"""Lower bounds on the fewest nonzeros in the ellipsoid ``(x - c)' Q (x - c) <= gamma``.

Equation numbers refer to D. Wei, "On two relaxations of quadratically-constrained cardinality
minimization". Each bound is computed from a witness that is repaired to be feasible, so a conic
solver's tolerance can weaken it but cannot make it false.
"""

from sklearn_qccm.relaxations._block import BlockLossBound, block_loss_bound
from sklearn_qccm.relaxations._continuous import ContinuousRelaxation, continuous_relaxation
from sklearn_qccm.relaxations._diagonal import (
    DiagonalRelaxation,
    diagonal_relaxation,
    shifted_relaxation,
)
from sklearn_qccm.relaxations._ellipsoid import Ellipsoid
from sklearn_qccm.relaxations._loss_bounds import LossBound, diagonal_loss_bound, shifted_loss_bound
from sklearn_qccm.relaxations._regression import regression_ellipsoid

__all__ = [
    "BlockLossBound",
    "ContinuousRelaxation",
    "DiagonalRelaxation",
    "Ellipsoid",
    "LossBound",
    "block_loss_bound",
    "continuous_relaxation",
    "diagonal_loss_bound",
    "diagonal_relaxation",
    "regression_ellipsoid",
    "shifted_loss_bound",
    "shifted_relaxation",
]
