"""Reduces the rows of a table without a column for each level of its widest category.

The category meets the other columns and the targets only through their level means. So a few
orthonormal *stand-ins* that span those means give every subset the same RSS as all the levels do.
docs/method.md has the argument, and docs/certificate-format.md defines the stand-ins.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._core.rounding import STORAGE_ERROR
from .._inputs.options import ModelOptions
from .._inputs.table import UNSEEN, Table
from .factor import MOST_HELD_ENTRIES, Factor, check_sums, reduce_rows
from .factorisations import lengths, upper_triangle
from .unreduced import factor_of


@dataclass(frozen=True)
class Absorbed:
    """What leads from a fit with stand-ins back to the category."""

    levels: Ints  # the columns of those that have weight; the stand-ins take the first places
    level_weights: Floats
    others: Ints  # the columns outside the category
    means: Floats  # by level: those of the other columns and the targets, less the overall ones
    hidden_rank: int  # the category's rank, less the number of stand-ins

    def with_effects(self, coef: Floats, target: int) -> Floats:
        """For a fit that has the category: each level gets its mean of what the others leave."""
        coef, q = coef.copy(), len(self.others)
        coef[self.levels] = self.means[:, q + target] - self.means[:, :q] @ coef[self.others]
        return coef

    def with_level_lengths(self, scale: Floats) -> Floats:
        """Column lengths that go with the effects, in place of those of the stand-ins."""
        scale = scale.copy()
        scale[self.levels] = np.sqrt(self.level_weights)
        return scale


def reduce_table(
    table: Table, y: Floats, weights: Floats | None, options: ModelOptions, budget: Budget
) -> tuple[Factor, Absorbed | None]:
    """The factor has the table's columns. Those of absorbed levels are stand-ins, or zero."""
    if options.absorbed is None:
        return factor_of(table, y, weights, options, budget), None
    _, span, codes = table.categories[options.absorbed]
    others = np.r_[: span.start, span.stop : table.n_columns].astype(np.intc)
    weights = np.where(codes == UNSEEN, 0.0, 1.0 if weights is None else weights)
    seen, level_weights = _sums_by_level(codes[weights > 0], weights[weights > 0])
    codes = np.where(weights > 0, np.searchsorted(seen, codes), 0).astype(np.intc)
    with np.errstate(over="ignore", invalid="ignore"):
        rows = _LevelRows(table.only(others), y, codes, weights, level_weights, budget)
        origin = level_weights / level_weights.sum() @ rows.centres * options.fit_intercept
        means, targets = (rows.centres - origin) + rows.remainders, rows.targets_within()
    check_sums(means, level_weights.sum())
    q, levels = len(others), (span.start + seen).astype(np.intc)
    within = reduce_rows(_Computed(table, len(y), q, rows.within), targets, weights, False, budget)
    by_level = _Computed(table, len(seen), q, lambda part: means[part, :q])
    between = reduce_rows(by_level, means[:, q:], level_weights, options.fit_intercept, budget)

    rank = len(seen) - options.fit_intercept
    offsets = math.sqrt(within.total_weight) * origin
    top = _on_stand_ins(between.R[:rank], within.R, offsets, budget)
    places = np.r_[others, table.n_columns + np.arange(targets.shape[1])].astype(np.intc)
    R = _triangle(top, within.R, levels[: len(top)], places, budget)
    remainder, overall = between.origin + between.remainder, np.zeros((2, R.shape[1]))
    overall[:, places] = origin, remainder
    hidden = rank - len(top)
    factor = Factor(R, overall[0], overall[1], within.total_weight, within.n_rows, hidden)
    return factor, Absorbed(levels, level_weights, others, means - remainder, hidden)


def hidden_ranks(absorbed: Absorbed | None, unit_of: Ints) -> Ints:
    """By unit label: the rank that its columns do not show."""
    hidden = np.zeros(unit_of.max() + 1, dtype=np.intc)
    if absorbed is not None:
        hidden[unit_of[absorbed.levels[0]]] = absorbed.hidden_rank
    return hidden


class _Computed(Table):
    """Rows that are derived from those of another table."""

    def __init__(
        self, table: Table, n_rows: int, n_columns: int, read: Callable[[slice], Floats]
    ) -> None:
        super().__init__(table.source)
        self.n_rows, self.n_columns, self._read = n_rows, n_columns, read

    def read(self, rows: slice) -> Floats:
        return self._read(rows)


class _LevelRows:
    """[X y] and its level means, `centres + remainders`, which keep digits that one would lose."""

    def __init__(
        self,
        table: Table,
        y: Floats,
        codes: Ints,
        weights: Floats,
        level_weights: Floats,
        budget: Budget,
    ) -> None:
        self._table, self._y, self._codes = table, y.reshape(len(y), -1), codes
        self._shares = weights / level_weights[codes]  # of the row's level
        self._held: Floats | None = None
        if table.n_rows * table.n_columns <= MOST_HELD_ENTRIES:
            self._held = table.read(slice(0, table.n_rows))
        zeros = np.zeros((len(level_weights), table.n_columns + self._y.shape[1]))
        self.centres = self._means_around(zeros, budget)
        self.remainders = self._means_around(self.centres, budget)

    def within(self, rows: slice) -> Floats:
        """These rows of X, less their level means."""
        codes, q = self._codes[rows], self._table.n_columns
        return (self._read(rows) - self.centres[codes, :q]) - self.remainders[codes, :q]

    def targets_within(self) -> Floats:
        codes, q = self._codes, self._table.n_columns
        return (self._y - self.centres[codes, q:]) - self.remainders[codes, q:]

    def _read(self, rows: slice) -> Floats:
        return self._table.read(rows) if self._held is None else self._held[rows]

    def _means_around(self, centres: Floats, budget: Budget) -> Floats:
        means = np.zeros_like(centres)
        for rows in self._table.slices():
            if rows.start:
                budget.check()
            codes, shares = self._codes[rows], self._shares[rows]
            block = (np.c_[self._read(rows), self._y[rows]] - centres[codes]) * shares[:, None]
            present, sums = _sums_by_level(codes[shares > 0], block[shares > 0])
            means[present] += sums
        return means


def _sums_by_level(codes: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The codes that occur, and their sums. These are pairwise, unlike those of `bincount`."""
    order = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[order], prepend=UNSEEN))
    return codes[order[starts]], np.add.reduceat(values[order], starts)


def _on_stand_ins(between: Floats, within: Floats, offsets: Floats, budget: Budget) -> Floats:
    """Rotate the rows of `between`, so that with columns of total length 1 it is symmetric.

    That root of its Gram matrix is unique, and rounding hardly moves it even if it is singular. So
    the checker finds the same stand-ins, and a proof can name them like any other column.
    """
    if len(between) < between.shape[1]:  # Only a fold has so few levels, and it keeps no proof.
        return between
    centred = lengths(np.vstack([between, within]))
    varies = centred > STORAGE_ERROR * np.hypot(centred, offsets)
    budget.check()
    left, _, right = svd(between * varies / np.where(varies, centred, 1.0), check_finite=False)
    rotation = left @ right
    # One Newton step makes it orthogonal to the last digit, so that no RSS changes.
    rotation += rotation @ (np.eye(len(rotation)) - rotation.T @ rotation) / 2
    return rotation.T @ between


def _triangle(top: Floats, within: Floats, stand_ins: Ints, places: Ints, budget: Budget) -> Floats:
    """The stand-ins are the identity on the rows of `top`. `places` has the other columns."""
    rows = np.vstack([top, within])
    columns = np.r_[stand_ins, places]
    order = np.argsort(columns)
    system = np.c_[np.eye(len(rows), len(top)), rows][:, order]
    small = upper_triangle(np.asfortranarray(system), budget)
    R = np.zeros((len(small), places[-1] + 1))
    R[:, columns[order]] = small
    return R
