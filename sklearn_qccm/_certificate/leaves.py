"""The kinds of leaf, each from a fresh factorisation: slow, but with the narrowest margins.

Each check shows that no subset below a node meets the limit.
"""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .algebra import ERROR_FACTOR, SHARE, Remainder, Span, best_fit, drop_norms, fit, wide_ridge
from .claim import Refuted
from .compiled.constrained import ConstrainedFit
from .doubt import doubt_on_fit, doubt_on_subsets
from .many_columns import FEWEST_COLUMNS
from .root import DualBasis, NearDependencies, Root, dual_basis, without_leftovers
from .rules import NO_RULES, Rules
from .system import BACKWARD_ERROR, RANK_THRESHOLD, SINGULAR_MARGIN, Floats, Indices, System

FREE, KEPT, DROPPED = 0, 1, 2
MOST_PRICED_COLUMNS = 8192
States = NDArray[np.int8]  # by unit


class Leaves:
    def __init__(
        self,
        system: System,
        unit_of: Indices,
        columns: Indices,
        limit: float,
        rules: Rules = NO_RULES,
        bounded: System | None = None,
        is_carried: bool = True,
    ) -> None:
        """`columns` are those that count: not constant, redundant or forced out.

        `bounded` is a system for the bounds, in which no allowed loss is higher than in `system`.
        """
        # One subset is judged with each column's own noise. A bound for many subsets must hold
        # whichever of their columns count as spanned, so it uses the least noise.
        self._as_judged, self.rules = system, rules
        system = bounded or system
        system = replace(system, noise=np.full_like(system.noise, system.least_noise))
        self.root = Root(system, unit_of, columns, is_carried)
        self._tilted: list[Leaves] = []  # made on first use, and shared by the copies
        self._carrying: list[Leaves] = []  # likewise
        self.system, self.unit_of, self.limit = self.root.system, unit_of, limit
        self._columns, self._units = columns, unit_of[columns]
        self._n_units = int(unit_of.max()) + 1
        self._widths = np.bincount(self._units, minlength=self._n_units)
        self.has_groups = bool(self._widths.max() > 1)
        self._diagonal: tuple[Floats, Floats] | None = None  # d and t, by column
        self._ridge: tuple[float, Floats] | None = None  # the bound's constant, and unit scores
        self._drops: list[int] = []  # see `thorough`
        self.doubt = 0.0  # by which `lenient` has lowered the limit

    def at_limit(self, limit: float) -> "Leaves":
        """A copy that shares the factorisations, and has a witness of its own."""
        other = copy.copy(self)
        other.limit = limit
        return other

    def carrying(self) -> "Leaves":
        """A copy whose root has the factorisations that most trees carry down."""
        if self.root.is_carried:
            return self
        if not self._carrying:
            columns, rules = self._columns, self.rules
            self._carrying.append(Leaves(self._as_judged, self.unit_of, columns, math.inf, rules))
        return self._carrying[0].at_limit(self.limit)

    @property
    def has_many_columns(self) -> bool:
        return self.system.ridge is not None and len(self.unit_of) >= FEWEST_COLUMNS

    def thorough(self, drops: list[int]) -> "Leaves":
        """A copy that also finds what was forced before each of these drops, which lead to a leaf.

        A drop can leave the other columns nearly dependent, and so widen the margins below it.
        """
        other = copy.copy(self)
        other._drops = drops
        return other

    def lenient(self, state: States, near: NearDependencies, drops: list[int]) -> "Leaves":
        """A copy that gives this node the benefit of all rounding. What it passes is NOT proved."""
        alive, doubt = self._alive(state), SHARE * self.limit
        if self.root.basis is None:  # There are too many columns to measure it.
            doubt += ERROR_FACTOR * SINGULAR_MARGIN
        elif len(alive):
            doubt += doubt_on_fit(self.system, alive) + doubt_on_subsets(self.system, alive)
            if near:
                doubt += doubt_on_subsets(without_leftovers(self.system, near), alive)
        other = self.at_limit(self.limit - doubt if doubt < self.limit else 0.0)
        if doubt > 2 * ERROR_FACTOR * SINGULAR_MARGIN:  # Else the nodes above can add nothing.
            other = other.thorough(drops)
        other.doubt = doubt
        return other

    def tilted(self) -> "Leaves":
        """For any u, the loss is that of the target y - u, plus at least u's bound on the loss."""
        if not self._tilted:
            if (whole := self.constrained_fit(as_judged=False)) is None:
                raise Refuted("The proof is tilted, but the claim has no constraints.")
            least, judged = whole.of(self._columns.tolist())[2], self._as_judged
            if not 0 < least < math.inf:  # At 0 the bound itself may be negative.
                raise Refuted("The proof is tilted, but the full fit gives no bound to tilt by.")
            A = np.vstack([judged.table[:-1].T, np.zeros(len(self.unit_of))])
            y = np.r_[judged.table[-1] - whole.residual(), least]
            bounded = replace(judged, A=A, y=y, ridge=None)
            self._tilted.append(
                Leaves(judged, self.unit_of, self._columns, self.limit, self.rules, bounded)
            )
        return self._tilted[0].at_limit(self.limit)

    def constrained_fit(self, *, as_judged: bool) -> ConstrainedFit | None:
        """A new one, for one subset at a time if `as_judged`, and else for all those of a node."""
        judged = self._as_judged
        if judged.constraints is None:
            return None
        table = np.zeros_like(judged.table)
        table[[*self._columns, -1]] = judged.table[[*self._columns, -1]]
        noise = (judged if as_judged else self.system).noise
        return ConstrainedFit(table, judged.constraints, noise, judged.least_noise)

    def reach(self) -> Floats | None:
        """By unit: the share of the first sum that its coefficients can supply."""
        if (constraints := self.system.constraints) is None or not constraints.totals.any():
            return None
        first = np.arange(0, len(self.unit_of), len(constraints.totals))
        ends = constraints.high if constraints.totals[0] > 0 else constraints.low
        return self._by_unit(first, (constraints.weights * ends)[first] / constraints.totals[0])

    @property
    def _loss_limit(self) -> float:
        return self.limit * self.limit * (1 + SHARE)

    def gram(self, state: States, budget: int) -> Floats | None:
        """The Gram matrix for a tree with this root, unless it is too large to carry."""
        most = self._widths[state == KEPT].sum() + _largest(self._widths[state == FREE], budget)
        return self.root.gram(self.limit, int(most))

    def count(self, state: States, budget: int) -> bool:
        """All the units left miss the limit, or too many of them are too costly to drop."""
        is_one_subset = np.count_nonzero(self._widths[state == FREE]) <= budget
        if is_one_subset and self._fails(np.concatenate(self._split(state))):
            return True
        if self.has_many_columns and self._least_norm(self._alive(state)) > self.limit:
            return True
        return self._force(state, budget)[1] < 0

    def scan(self, state: States, budget: int) -> bool:
        """At most two more units can be kept, and every choice fails."""
        if budget > 2 or (budget == 2 and self._has_groups(state)):
            state, budget = self._force(state, budget)
        if not 0 <= budget <= 2:
            return budget < 0
        kept, free = self._split(state)
        units = self.unit_of[free]
        doubtful: Iterator[Indices]
        if self._has_groups(state) or len(free) < 2 or budget == 0:
            rest = Remainder(self.system, kept, free, len(free) if budget else 0)
            present = np.unique(units)
            choices = itertools.combinations(present, min(budget, len(present)))
            blocks = (np.flatnonzero(np.isin(units, choice)) for choice in choices)
            doubtful = (at for at in blocks if not rest.bound(at) > self._loss_limit)
        else:
            doubtful = self._doubtful_columns(Remainder(self.system, kept, free, 3), budget)
        return all(self._fails(np.r_[kept, free[places]]) for places in doubtful)

    def _doubtful_columns(self, rest: Remainder, budget: int) -> Iterator[Indices]:
        """The columns, or pairs, that Gram arithmetic does not rule out."""
        b, d, need = rest.b, rest.diagonal, rest.residual - self._loss_limit
        if budget == 1:
            yield from np.argwhere(~((d > 0) & (b * b < need * d)))
            return
        step = max(1, 2**19 // len(b))
        for start in range(0, len(b), step):
            first = slice(start, start + step)
            q, pivot = rest.B[:, first].T @ rest.B[:, start:], d[first, None]
            left = need - b[first, None] ** 2 / pivot
            gain = (b[start:] - q * (b[first, None] / pivot)) ** 2
            is_out = (pivot > 0) & (left > 0) & (gain < left * (d[start:] - q * q / pivot))
            yield from start + np.argwhere(np.triu(~is_out, 1))

    def witness(self, state: States, budget: int) -> bool:
        """The latest diagonal or ridge witness gives a bound above the limit."""
        if self._ridge is not None:
            constant, scores = self._ridge
            taken = scores[state == KEPT].sum() + _largest(scores[state == FREE], budget)
            return bool(constant - taken * (1 + 1e-7) > self._loss_limit)
        assert self._diagonal is not None
        state, budget = self._force(state, budget)
        if budget < 0:
            return True
        kept, free = self._split(state)
        if len(free) > MOST_PRICED_COLUMNS:
            return False
        d, t = self._diagonal[0][free], self._diagonal[1][free]
        prices = self._by_unit(free, t * t / np.where(d > 0, d, 1))
        bound = Remainder(self.system, kept, free, len(free)).bound(np.arange(len(free)), d, t)
        return bound - _largest(prices, budget) * (1 + 1e-14) > self._loss_limit

    def use_diagonal(self, columns: Indices, v: Floats, rho: float, weights: Floats) -> None:
        d, t = np.zeros((2, len(self.unit_of)))
        d[columns], t[columns] = v * v, rho * weights * v
        self._diagonal, self._ridge = (d, t), None

    def use_ridge(self, columns: Indices, usage: Floats) -> None:
        system = self.system
        if system.ridge is None or not (usage >= 0).all() or not (usage <= 1).all():
            raise Refuted("The proof has a ridge witness that does not suit the claim.")
        u = wide_ridge(system, columns, usage)[1]
        products = np.abs(u @ system.A[:, self._columns]) + BACKWARD_ERROR * np.linalg.norm(u)
        scores = self._by_unit(self._columns, products**2 / system.ridge[self._columns])
        constant = 2 * u @ system.y - u @ u - 4 * BACKWARD_ERROR * np.linalg.norm(u)
        self._ridge = (float(constant), scores)

    def block_node(
        self, near: NearDependencies, listed: list[int], state: States, budget: int
    ) -> tuple[DualBasis | None, int]:
        """What a block witness on the `listed` columns needs of its node: a basis, and a budget."""
        forced, left = self._force(state, budget)
        if left < 0:
            return None, left
        left += int(np.sum(forced[np.unique(self.unit_of[listed])] == KEPT))
        return self.basis_of(near, state), left

    def basis_of(self, near: NearDependencies, state: States) -> DualBasis | None:
        if not 0 < len(alive := self._alive(state)) <= MOST_PRICED_COLUMNS:
            return None
        by_unit = alive[np.argsort(self.unit_of[alive], kind="stable")]
        return dual_basis(without_leftovers(self.system, near), by_unit)

    def could_have_duals(self, state: States) -> bool:
        """With far more columns than rows, the others span each unit."""
        return len(self._alive(state)) <= 2 * len(self.system.y)

    def relaxed_basis(self, near: NearDependencies) -> DualBasis:
        return dual_basis(without_leftovers(self.system, near), self.root.columns)

    def additive(self, state: States, budget: int) -> bool:
        """Each dropped unit adds at least its share to the loss, and these are too much."""
        floor, shares, error = self._shares
        free = np.sort(shares[state == FREE])
        loss = floor + shares[state == DROPPED].sum() + free[: max(len(free) - budget, 0)].sum()
        return math.sqrt(loss) - error > self.limit

    @cached_property
    def _shares(self) -> tuple[float, Floats, float]:
        count = len(self._columns)
        span = Span(self.system, self._columns) if 0 < count <= MOST_PRICED_COLUMNS else None
        if span is None or span.rank < count:
            raise Refuted("The proof has an additive leaf, but the columns are dependent.")
        z, duals = span.rotate(self.system.y[:, None])[:, 0], span.duals()
        shares = (duals @ z[:count]) ** 2 / np.abs(duals @ duals.T).sum(axis=1)
        error = BACKWARD_ERROR * (1 + float(np.linalg.norm(duals) * np.linalg.norm(z[:count])))
        by_unit = self._by_unit(self._columns[span.order], shares)
        return float(z[count:] @ z[count:]), by_unit, error

    def _force(self, state: States, budget: int) -> tuple[States, int]:
        """Keep each free unit that the limit needs. A budget below 0 closes the node."""
        is_dropped = state == DROPPED
        state, budget = self._force_at(state, budget)
        for unit in reversed(self._drops):
            if budget >= 0 and is_dropped[unit]:
                state = state.copy()
                state[unit] = FREE
                state, budget = self._force_at(state, budget)
                if (state[is_dropped] == KEPT).any():
                    budget = -1
        return np.where(is_dropped, DROPPED, state).astype(np.int8), budget

    def _force_at(self, state: States, budget: int) -> tuple[States, int]:
        alive = self._alive(state)
        if not 0 < len(alive) <= MOST_PRICED_COLUMNS:
            return state, budget
        units, numbered = np.unique(self.unit_of[alive], return_inverse=True)
        span = Span(self.system, alive)
        norms, errors, highest = drop_norms(span, numbered)
        state = state.copy()

        def force_above(limit: float) -> int:
            forced = [
                units[i]
                for i in np.flatnonzero((highest[:-1] > limit) & (state[units] == FREE))
                if norms[i] - errors[i] > limit or self._least_norm(alive[numbered != i]) > limit
            ]
            state[forced] = KEPT
            return budget + 1 if norms[-1] - errors[-1] > limit else len(forced)

        if span.nullity:
            # A subset of dependent columns can be far worse conditioned than they are. That needs
            # a margin, unless every subset here holds all the dependencies.
            budget -= force_above(self.limit + SINGULAR_MARGIN)
            if budget < 0 or Span(self.system, self._split(state)[0]).nullity < span.nullity:
                return state, budget
        budget -= force_above(self.limit)
        return state, budget

    def _by_unit(self, columns: Indices, values: Floats) -> Floats:
        return np.bincount(self.unit_of[columns], values, self._n_units).astype(np.float64)

    def _fails(self, columns: Indices) -> bool:
        return self.misses(columns, self.limit + self.doubt)

    def misses(self, columns: Indices, limit: float) -> bool:
        """One subset. `limit` is before any doubt."""
        found = best_fit(self._as_judged, columns)
        if found.norm - found.error - found.basis_error > limit - self.doubt:
            return True
        # A subset that is surely within this meets the limit, as the solver defines that.
        meets_below = limit + RANK_THRESHOLD
        return self.doubt > 0 and found.norm + doubt_on_fit(self._as_judged, columns) > meets_below

    def kept_columns(self, state: States) -> Indices:
        return self._split(state)[0]

    def free_columns(self, state: States) -> Indices:
        return self._split(state)[1]

    def _least_norm(self, columns: Indices) -> float:
        found = (best_fit if self.has_many_columns else fit)(self.system, columns)
        return found.norm - found.error - found.basis_error

    def _alive(self, state: States) -> Indices:
        return self._columns[state[self._units] != DROPPED]

    def _split(self, state: States) -> tuple[Indices, Indices]:
        by_column = state[self._units]
        return self._columns[by_column == KEPT], self._columns[by_column == FREE]

    def _has_groups(self, state: States) -> bool:
        return bool(self._widths[state == FREE].max(initial=0) > 1)


def _largest(values: Floats | Indices, count: int) -> float:
    """The sum of the `count` largest."""
    rest = len(values) - count
    if count <= 0 or rest <= 0:
        return float(values.sum()) if count > 0 else 0.0
    return float(np.partition(values, rest)[rest:].sum())
