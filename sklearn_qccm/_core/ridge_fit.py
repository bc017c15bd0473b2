"""The ridge fit of very many columns, from passes over them alone.

It seeks the residual u. Each coefficient is then a'u / ridge, cut to its bounds. If those miss
y - A x = u by r, the loss of x is at most |r|^2 above the least. So the result carries its own
error bar, however far the iteration got.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .._common.arrays import Floats, Ints
from .arithmetic.columns import Columns
from .rounding import BACKWARD_ERROR

MOST_NEWTON_STEPS = 200
ROUGH_STEP = 1e-4  # of |r|^2, that a step leaves while bounds may still change it
MOST_PASSES_PER_ROW = 3  # in one step; exact arithmetic would need 1


@dataclass(frozen=True)
class RidgeFit:
    u: Floats
    x: Floats
    missed: Floats  # r
    loss: float
    gap: float

    @property
    def norm(self) -> float:
        return math.sqrt(self.loss)

    @property
    def doubt(self) -> float:
        """How far the norm may be above the least."""
        return self.norm - math.sqrt(max(self.loss - self.gap, 0))


def fit_ridge(
    columns: Columns,
    chosen: Ints,
    target: Floats,
    ridge: Floats,
    ends: Floats | None,
    may_go_on: Callable[[], bool],
) -> RidgeFit:
    """Newton steps by conjugate gradients. `ridge` and `ends` are by chosen column.

    `may_go_on` is asked before each pass.
    """
    weights, loss = 1 / ridge, float(target @ target)
    best = fit = RidgeFit(np.zeros(len(target)), np.zeros(len(chosen)), target, loss, loss)
    unclipped = np.zeros(len(chosen))

    def evaluate(u: Floats) -> RidgeFit:
        x, fitted = columns.respond(u, chosen, weights, ends)
        residual, missed = target - fitted, target - fitted - u
        gap = missed @ missed + BACKWARD_ERROR**2 * (u @ u) * weights.max(initial=0)
        return RidgeFit(u, x, missed, float(residual @ residual + ridge @ x**2), float(gap))

    def newton_step(moving: Floats) -> Floats:
        step, rest, direction = np.zeros(len(target)), fit.missed, fit.missed
        square, least = float(rest @ rest), max(fit.loss - fit.gap, 0)
        enough = 0.0 if ends is None else ROUGH_STEP * square
        for _ in range(MOST_PASSES_PER_ROW * min(len(target), len(chosen)) + 10):
            if not (square > max(enough, BACKWARD_ERROR * math.sqrt(least)) and may_go_on()):
                break
            image = direction + columns.respond(direction, chosen, moving)[1]
            length, before = square / float(direction @ image), square
            step, rest = step + length * direction, rest - length * image
            square, least = float(rest @ rest), least + length * before
            direction = rest + square / before * direction
        return step

    with np.errstate(all="ignore"):  # What overflows is never the best.
        for _ in range(MOST_NEWTON_STEPS):
            step = newton_step(weights * (unclipped == fit.x))
            if not (step.any() and np.isfinite(step).all()):
                break
            if ends is not None:
                change = columns.respond(step, chosen, weights)[0]
                length = _best_length(fit, step, unclipped, change, ridge, ends)
                step, unclipped = length * step, unclipped + length * change
            before, fit = fit, evaluate(fit.u + step)
            best = min(best, fit, key=lambda found: found.gap)
            is_inside = True if ends is None else (ends[0] < unclipped) & (unclipped < ends[1])
            unclipped = np.where(is_inside, fit.x, unclipped)
            has_stalled = ends is None and before.x.any() and not fit.gap < before.gap / 2
            if best.doubt <= BACKWARD_ERROR or has_stalled:
                break
    return best


def _best_length(
    fit: RidgeFit, step: Floats, unclipped: Floats, change: Floats, ridge: Floats, ends: Floats
) -> float:
    """Where the lower bound stops rising, along a step that takes coefficients to their ends."""
    pulls, first_slope, square = change * ridge, float(step @ fit.missed), float(step @ step)

    def slope(length: float) -> float:
        moved = np.clip(unclipped + length * change, *ends) - fit.x
        return float(first_slope - length * square - pulls @ moved)

    if not slope(0) > 0 > slope(longest := 2 * first_slope / square):
        return 1.0
    return float(brentq(slope, 0, longest, xtol=1e-14, disp=False))
