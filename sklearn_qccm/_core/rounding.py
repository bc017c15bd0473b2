"""The constants of the rounding model; docs/numerics.md explains them.

All are relative: columns and the target have length 1.
"""

import sys

EPSILON = sys.float_info.epsilon

# How far the orthogonal factorisations, taken together, may have moved a column.
BACKWARD_ERROR = 32 * EPSILON

# A column is spanned by others when it lies this close to their span.
RANK_THRESHOLD = 1e-12

# Columns of length 1 tie for the first pivot of a QR, and that choice can decide which of them is
# held to the threshold. So lengths within this share tie, and the earliest column wins.
PIVOT_TIE = 1e-9

# The precision of a float64 that has been through a few operations, relative to its own size.
STORAGE_ERROR = 4 * EPSILON

# To fit what is left of a dependency this close takes coefficients whose rounding error passes
# WIDEST_SLIVER. So no column is taken to be more precise, unless it holds whole numbers.
UNRESOLVED = 1e-9

# A residual norm may pass its limit by SLIVER plus its own rounding error. Where the two could
# pass WIDEST_SLIVER, the arithmetic cannot decide.
SLIVER = 1e-12
WIDEST_SLIVER = 1e-5
WIDEST_MOVE_SLIVER = 4e-6  # the part of it that may go to columns which the reduction has moved

# It stands for an infinite norm in a proof, and for any limit above it. Its square is a float64.
HIGHEST_NORM = 1e100

# The checker confirms a fit that magnifies the move of a column by up to this.
LARGE_COEFFICIENT = 1e3

# Among dependent columns, a subset can be far worse conditioned than the whole, and then it feels
# the rounding in the dependency. Bounds from dependent columns leave this much room for that.
SINGULAR_MARGIN = 1e-7
