"""Enumeration with NumPy's SVD: the judge for the search. It shares no code with the package."""

import itertools

import numpy as np

# The backward error allowed to a small LAPACK call, whichever BLAS kernel runs it.
ROUNDING = 16 * np.finfo(float).eps
RANK_THRESHOLD = 1e-12  # for singular values, with columns of unit length
BATCH = 256  # subsets that are factorised in one call


class Oracle:
    def __init__(
        self, X, y, sample_weight=None, *, fit_intercept=True, alpha=0.0,
        feature_groups=None, force_in=(), force_out=(),
    ):  # fmt: skip
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
        table, weights = np.c_[X, y][weights > 0], weights[weights > 0]
        if fit_intercept:
            table = table - table[0]  # exact for constants and for large offsets
            table -= np.average(table, axis=0, weights=weights)
        table = table * np.sqrt(weights)[:, None]
        p = X.shape[1]
        if alpha:
            table = np.vstack([table, np.sqrt(alpha) * np.eye(p, p + 1)])
        lengths = np.linalg.norm(table[:, :p], axis=0)
        self.A, self.y = table[:, :p] / np.where(lengths > 0, lengths, 1), table[:, p]
        self.total_weight = weights.sum()

        labels = list(range(p) if feature_groups is None else feature_groups)
        units = [tuple(j for j in range(p) if labels[j] == g) for g in dict.fromkeys(labels)]
        self.forced = [unit for unit in units if set(unit) & set(force_in)]
        self.units = [unit for unit in units if not set(unit) & set(force_out)]
        self.tss, self.rss_full = self.y @ self.y, self.rss(sum(self.units, ()))

    def rss(self, columns):
        return self._losses([list(columns)])[0]

    def _losses(self, subsets):
        """Of subsets with equally many columns, in one call of the SVD."""
        stacked = self.A.T[np.array(subsets, dtype=int)].transpose(0, 2, 1)
        bases, values, _ = np.linalg.svd(stacked, full_matrices=False)
        parts = self.y @ bases * (values > RANK_THRESHOLD)
        return np.sum((self.y - np.einsum("srk,sk->sr", bases, parts)) ** 2, axis=1).tolist()

    def rounding(self, columns):
        """The error in the root of `rss`: each column's rounding, times its coefficient."""
        basis, values, rows = np.linalg.svd(self.A[:, list(columns)], full_matrices=False)
        spanning = values > RANK_THRESHOLD
        coef = (self.y @ basis[:, spanning] / values[spanning]) @ rows[spanning]
        return ROUNDING * (np.sqrt(self.tss) + np.linalg.norm(coef))

    def sure_rss(self, columns, threshold):
        """An RSS that these columns reach despite rounding, without the directions that are weaker
        than `threshold`. Those count as not fitted, and may tilt the others by their own size."""
        basis, values, _ = np.linalg.svd(self.A[:, list(columns)], full_matrices=False)
        strong = values > threshold
        parts = self.y @ basis[:, strong]
        error = ROUNDING + np.sqrt(len(columns)) * values[~strong].max(initial=0)
        norm = np.linalg.norm(self.y - basis[:, strong] @ parts)
        return (norm + error * (np.sqrt(self.tss) + np.linalg.norm(parts / values[strong]))) ** 2

    def limit(self, tolerance):
        return self.rss_full + tolerance * (self.tss - self.rss_full)

    def ranked(self, size):
        """(RSS, columns) of each subset of this many units, with the earliest first."""
        subsets = [
            tuple(sorted(sum(units, ())))
            for units in itertools.combinations(self.units, size)
            if all(unit in units for unit in self.forced)
        ]
        losses = {}
        for _, alike in itertools.groupby(sorted(subsets, key=len), key=len):
            while batch := list(itertools.islice(alike, BATCH)):
                losses.update(zip(batch, self._losses(batch), strict=True))
        return [(losses[columns], columns) for columns in subsets]

    def slack(self, rss, share=1e-10):
        """`rss`, with its root raised by a share of the root of TSS."""
        return (np.sqrt(rss) + share * np.sqrt(self.tss)) ** 2

    def fewest(self, limit, share=1e-10):
        """(size, least RSS, the earliest columns that reach it).

        Roots of RSS tie within `share` of the root of TSS, plus the rounding of both fits.
        """
        tie = share * np.sqrt(self.tss)
        limit_rounding = self.rounding(sum(self.units, ()))  # a limit comes from the full fit
        for size in range(len(self.forced), len(self.units) + 1):
            subsets = self.ranked(size)
            least, best = min(subsets)
            allowed = tie + self.rounding(best)
            if np.sqrt(least) <= np.sqrt(limit) + limit_rounding + allowed:
                reach = np.sqrt(least) + allowed
                tied = (c for rss, c in subsets if np.sqrt(rss) <= reach + self.rounding(c))
                return size, least, next(tied)
        raise AssertionError("The limit cannot be reached.")


class SummedOracle(Oracle):
    """For a y with several columns, each of which is fitted by itself."""

    def __init__(self, X, Y, *arguments, **options):
        self.each = [Oracle(X, y, *arguments, **options) for y in np.transpose(Y)]
        self.units, self.forced = self.each[0].units, self.each[0].forced
        self.tss, self.rss_full = np.sum([(one.tss, one.rss_full) for one in self.each], axis=0)

    def _losses(self, subsets):
        return np.sum([one._losses(subsets) for one in self.each], axis=0).tolist()

    def rounding(self, columns):
        return np.linalg.norm([one.rounding(columns) for one in self.each])


def loss_rounding(Q, c, x):
    """The error in the loss at x. A nearly singular support has a large x, whose terms cancel."""
    return ROUNDING * ((np.abs(x) + np.abs(c)) @ np.sqrt(np.diag(Q))) ** 2


def fit_in_ellipsoid(Q, c, support):
    """(the least loss on this support, its error), by the normal equations."""
    x, at = np.zeros(len(c)), list(support)
    x[at] = np.linalg.lstsq(Q[np.ix_(at, at)], (Q @ c)[at], rcond=1e-13)[0]
    return (x - c) @ Q @ (x - c), loss_rounding(Q, c, x)


def fewest_in_ellipsoid(Q, c, gamma):
    """(size, least loss, the earliest support that reaches it). Losses tie within their errors."""
    for size in range(len(c) + 1):
        supports = list(itertools.combinations(range(len(c)), size))
        losses, errors = np.transpose([fit_in_ellipsoid(Q, c, support) for support in supports])
        if np.any(losses - errors <= gamma):
            earliest = np.argmax(losses - errors <= np.min(losses + errors))
            return size, losses[earliest], supports[earliest]
    raise AssertionError("x = c always meets the limit.")
