"""Enumeration under constraints and rules, with SciPy's nnls and lsq_linear as the judges."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.optimize import lsq_linear, nnls

SUM_ROW_WEIGHT = 100
DAMPING = 1e-10  # without it, both judges fit the rounding of dependent columns


def bounded_fit(A, y, low, high):
    lengths = np.linalg.norm(A, axis=0)
    x, moves = np.zeros(A.shape[1]), (low < high) & (lengths > 0)
    if not moves.any():
        return x
    scale = np.linalg.norm(y) or 1.0
    B, target = A[:, moves] / lengths[moves], y / scale
    low, high = (ends[moves] * lengths[moves] / scale for ends in (low, high))
    B, target = np.vstack([B, DAMPING * np.eye(len(low))]), np.r_[target, np.zeros(len(low))]
    if not low.any() and np.isinf(high).all():
        found = nnls(B, target, maxiter=1000)[0]
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            found = lsq_linear(B, target, (low, high), method="bvls", tol=1e-15, max_iter=200).x
        if np.isnan(found).any():  # That method can divide 0 by 0 in a degenerate corner.
            found = lsq_linear(B, target, (low, high), tol=1e-15, max_iter=1000).x
    x[moves] = np.clip(found, low, high) * scale / lengths[moves]
    return x


def constrained_fit(A, y, low, high, total):
    """None if the sum is out of reach. A heavy row's target is shifted until the sum holds."""
    if total is None:
        return bounded_fit(A, y, low, high)
    slack = 1e-13 * abs(total)
    if not math.fsum(low) - slack <= total <= math.fsum(high) + slack:
        return None
    weight, aim = SUM_ROW_WEIGHT * (np.linalg.norm(A) or 1.0), total
    for _ in range(12):
        x = bounded_fit(
            np.vstack([A, np.full(len(low), weight)]), np.r_[y, weight * aim], low, high
        )
        aim += total - x.sum()
        if abs(total - x.sum()) <= 1e-14 * np.abs(x).sum():
            break
    return x


class ConstrainedOracle:
    """It takes the estimators' options, with columns by index and bounds as arrays."""

    def __init__(
        self, X, y, sample_weight=None, *, fit_intercept=True, alpha=0.0, feature_groups=None,
        force_in=(), force_out=(), positive=False, coef_bounds=(-np.inf, np.inf), coef_sum=None,
        requires=None, exclusive=(),
    ):  # fmt: skip
        n, p = X.shape
        weights = np.ones(n) if sample_weight is None else sample_weight
        table = np.c_[X, y][weights > 0]
        if fit_intercept:
            table = table - table[0]
            table -= np.average(table, axis=0, weights=weights[weights > 0])
        table = table * np.sqrt(weights[weights > 0])[:, None]
        self.varies, self.alpha = table[:, :p].any(axis=0), alpha
        table = np.vstack([table, np.sqrt(alpha) * np.eye(p, table.shape[1])]) if alpha else table
        self.A, self.Y, self.tss = table[:, :p], table[:, p:], np.sum(table[:, p:] ** 2)
        self.n, self.fit_intercept, self.total = weights.sum(), fit_intercept, coef_sum
        self.low, self.high = (np.broadcast_to(ends, p).astype(float) for ends in coef_bounds)
        self.low[slice(p * positive) if isinstance(positive, bool) else list(positive)] = 0

        labels = list(range(p) if feature_groups is None else feature_groups)
        self.units = [tuple(j for j in range(p) if labels[j] == g) for g in dict.fromkeys(labels)]
        self.force_in, self.force_out = set(force_in), set(force_out)
        self.requires, self.exclusive = requires or {}, exclusive
        self.rss = cache(self._rss)

    def _rss(self, columns):
        at = list(columns)
        A, rss = self.A[:, at], 0.0
        for y in self.Y.T:
            if (x := constrained_fit(A, y, self.low[at], self.high[at], self.total)) is None:
                return math.inf
            rss += float(np.sum((y - A @ x) ** 2))
        return rss

    def allows(self, columns):
        chosen = set(columns)
        return (
            self.force_in <= chosen
            and not self.force_out & chosen
            and all(chosen >= set(needed) for j, needed in self.requires.items() if j in chosen)
            and all(len(chosen.intersection(listed)) < 2 for listed in self.exclusive)
        )

    def subsets(self, size):
        """The allowed subsets of exactly this many units, as columns."""
        found = (tuple(sorted(sum(u, ()))) for u in itertools.combinations(self.units, size))
        return [columns for columns in found if self.allows(columns)]

    def least_rss(self, size):
        """With at most this many units."""
        found = (self.rss(columns) for k in range(size + 1) for columns in self.subsets(k))
        return min(found, default=math.inf)

    @property
    def rss_full(self):
        return self.least_rss(len(self.units))

    def limit(self, tolerance):
        return self.rss_full + tolerance * max(self.tss - self.rss_full, 0)

    def is_close(self, rss, other, share=1e-7):
        """In their roots, as a share of the root of TSS or of themselves."""
        scale = math.sqrt(max(self.tss, min(rss, other), 1e-6))
        return abs(math.sqrt(rss) - math.sqrt(other)) <= share * scale

    def fewest(self, limit):
        """The sizes that are the least, give or take the judges' own error."""
        roots = [math.sqrt(self.least_rss(k)) for k in range(len(self.units) + 1)]
        error = 1e-7 * math.sqrt(max(self.tss, limit, 1e-6))
        loose, tight = (
            sum(root > math.sqrt(limit) + e for root in roots) for e in (error, error / 1e4)
        )
        return range(loose, tight + 1)

    def rank(self, columns):
        """A penalty makes each column count that varies, and one of a constant that has to stay."""
        if not self.alpha:
            block = self.A[:, [j for j in columns if self.varies[j]]]
            return (
                np.linalg.matrix_rank(block / np.linalg.norm(block, axis=0), 1e-11)
                if block.size
                else 0
            )
        counts = self.varies | (self.total is not None)
        return sum(max(counts[list(unit)].sum(), 1) for unit in self.units if unit[0] in columns)

    def criterion(self, name, columns):
        """Of the stacked regression, less its constant. A perfect fit has minus infinity."""
        t, rank = self.Y.shape[1], self.rank(columns)
        n, k, rss = self.n * t, (rank + self.fit_intercept) * t, self.rss(columns)
        if k + (name == "aicc") >= n:
            return math.inf
        penalty = k * math.log(n) if name == "bic" else 2 * k
        penalty += 2 * k * (k + 1) / (n - k - 1) if name == "aicc" else 0
        return n * math.log(rss) + penalty if rss > 1e-16 * self.tss else -math.inf

    def allowed(self, most_units=None):
        most = len(self.units) if most_units is None else most_units
        return [columns for size in range(most + 1) for columns in self.subsets(size)]

    def least_criterion(self, name, most_units=None):
        return min((self.criterion(name, c) for c in self.allowed(most_units)), default=math.inf)
