"""The criteria by enumeration, written from the formulas in the user guide."""

import math

import numpy as np

from support.oracle import RANK_THRESHOLD, Oracle


class CriteriaOracle(Oracle):
    def __init__(self, X, y, sample_weight=None, *, weight_type="count", **options):
        super().__init__(X, y, sample_weight, **options)
        self.intercept = int(options.get("fit_intercept", True))
        self.is_ridge, self.n_rows = bool(options.get("alpha")), len(self.y) - X.shape[1]
        self.n, self.log_weights = self.total_weight, 0.0
        if weight_type == "precision" and sample_weight is not None:
            used = sample_weight[sample_weight > 0]
            self.n, self.log_weights = len(used), np.log(used).sum()

    def rank(self, columns):
        if not self.is_ridge:
            return np.linalg.matrix_rank(self.A[:, list(columns)], RANK_THRESHOLD) if columns else 0
        varies = self.A[: self.n_rows].any(axis=0)
        return varies[list(columns)].sum() + sum(not varies[list(u)].any() for u in self.forced)

    def value(self, size, columns, *, caps_ebic=True):
        """The RSS for an integer `size`, and else the criterion; infinite where not defined."""
        rss = self.rss(columns)
        if not isinstance(size, str):
            return rss
        rank = self.rank(columns)
        n, k, p = self.n, rank + self.intercept, sum(map(len, self.units))
        is_crowded = size == "ebic" and p + self.intercept > 0.8 * n and k * math.log(p) > n
        if size == "aicc_ht":
            size, k = "aicc", k + 1
        if n <= k + (size == "aicc") or (is_crowded and caps_ebic):
            return math.inf
        if rss <= 1e-24 * self.tss:
            return -math.inf
        penalty = 2 * k if size.startswith("a") else k * math.log(n)
        penalty += 2 * k * (k + 1) / (n - k - 1) if size == "aicc" else 0
        penalty += 2 * rank * math.log(p) if size == "ebic" else 0
        return n * math.log(2 * math.pi * rss / n) + n - self.log_weights + penalty

    def ranking(self, size, max_features=None):
        """(value, columns) of every subset that is allowed, best first."""
        caps = [len(self.units), *(c for c in (size, max_features) if isinstance(c, int))]
        subsets = (columns for k in range(min(caps) + 1) for _, columns in self.ranked(k))
        return sorted((self.value(size, s, caps_ebic=max_features is None), s) for s in subsets)
