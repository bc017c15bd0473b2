"""Which trees search side by side, and the share of each. The first to finish settles the search.

No bound suits every table, and the wrong one can be a thousand times slower.
"""

import math
from collections.abc import Mapping

import numpy as np

from .._common.tuning import Tuning
from .._core.bounds.strategy import Strategy
from .._core.pool import Pool, ScorePool
from .._core.problem import Problem
from .context import Context
from .run import Run

CONSTRAINED = Strategy("constrained")

# The cheap tree has one small matrix for all targets, and the block tree does not. With so many
# targets it seldom loses, unless more dependencies hold it back.
MANY_TARGETS, FEW_DEPENDENCIES = 4, 3
MOST_GRAM_COLUMNS = 2048


def _can_be_copied(problem: Problem, tuning: Tuning) -> bool:
    """Whether the other trees can take a problem whose penalty is not in its matrix."""
    is_small = problem.matrix.shape[1] * problem.n_columns <= tuning.most_copied_entries
    return is_small and problem.sparse is None and problem.constraints is None


def _cost_of_a_start(problem: Problem) -> float:
    """For one of the other trees: a few copies of the matrix, and then its Gram matrix."""
    p = problem.n_columns
    return problem.matrix.shape[1] * p * (50 + min(p, MOST_GRAM_COLUMNS) / 10)


class Portfolio:
    """Of the *rivals*, the cheap and the block tree, one leads. The ridge tree may lead both."""

    def __init__(self, context: Context, charges_rank: bool) -> None:
        problem, tuning, mode = context.problem, context.tuning, context.settings.mode
        self._problem, self._tuning = problem, tuning
        self._block = Strategy("block", is_adaptive=True, width=tuning.block_width)
        self._ridge = Strategy("ridge", width=tuning.newcomers)

        # Units that differ in what they cost need a bound that can price them.
        sizes = problem.ranks.widths if charges_rank and problem.ranks else problem.costs
        is_uneven = sizes is not None and len({*np.unique(sizes), *[1] * charges_rank}) > 1
        diagonal = "direction" if is_uneven else "diagonal"
        self._cheap = Strategy(diagonal, is_adaptive=True)

        # Without dual vectors, the block bound could help only far down the tree.
        has_choice = mode == "auto" and problem.dual is not None
        nullity = (problem.n_columns - problem.dual_rank) // problem.n_copies
        suits_blocks = problem.n_copies < MANY_TARGETS or nullity > FEW_DEPENDENCIES
        if problem.constraints is not None and (mode == "none" or problem.dual is None):
            self._rivals = [CONSTRAINED]  # the leader first
        elif mode != "auto":
            self._rivals = [
                Strategy(diagonal if mode == "diagonal" else mode, width=tuning.block_width)
            ]
        elif has_choice and suits_blocks and tuning.block_tree:
            self._rivals = [self._cheap, self._block] if tuning.cheap_tree else [self._block]
        else:
            self._rivals = [self._cheap]
        self._has_ridge = problem.diagonal is not None and (
            (mode == "auto" and tuning.ridge_tree)
            or (mode == "diagonal" and problem.ridge is not None)
        )
        if problem.ridge is not None and not _can_be_copied(problem, tuning):
            self._rivals, self._has_ridge = [], True
        elif self._has_ridge and not (tuning.cheap_tree or tuning.block_tree):
            self._rivals = []
        self._ridge_leads, self._ridge_has_raced = self._has_ridge, False
        self._has_constrained = bool(has_choice and tuning.constrained_tree and problem.constraints)
        self._is_judged = False  # until then, the rivals have equal shares
        self._trusts_roots = True  # until the tree that they favour has lost

        # The cheap tree's head start is a few times the work of the block bound's first ascent.
        # Dependent columns leave it no relaxation, and groups and rules no fast enumeration.
        p = problem.n_columns
        ascents = 0.5 if nullity and not is_uneven else 3
        self._head_start = min(p * (20_000 + p * p) * ascents, 3 * tuning.step)
        is_slow = nullity or problem.links is not None or problem.widest > problem.n_copies
        self._needed_lead = tuning.lead_over_slow_tree if is_slow else tuning.block_lead

    @property
    def leader(self) -> Strategy:
        return self._ridge if self._ridge_leads else self._rivals[0]

    @property
    def strongest_at_the_root(self) -> Strategy:
        has_block = self._block in self._rivals and not self._ridge_leads
        strategy = self._block if has_block else self.leader
        return strategy._replace(is_adaptive=False)

    @property
    def starts_quickly(self) -> bool:
        """Most trees begin with a copy of the matrix, which cannot be interrupted."""
        return self._ridge_leads or self._problem.matrix.size <= self._tuning.most_copied_entries

    def other_than(self, strategy: Strategy) -> Strategy | None:
        """The other rival, if this is one of two."""
        others = [rival for rival in self._rivals if rival != strategy]
        return others[0] if others and strategy in self._rivals else None

    def delays(self) -> dict[Strategy, float]:
        """The strategies of the next search, and the work that the leader does before each."""
        first = _cost_of_a_start(self._problem) if self._ridge_leads else 0.0
        delays = dict.fromkeys(self._rivals, first + self._head_start)
        delays |= (
            dict.fromkeys(self._rivals[:1], first) | {self._ridge: 0.0} if self._has_ridge else {}
        )
        delays[self.leader] = 0.0
        return delays | {CONSTRAINED: 0.0} if self._has_constrained else delays

    def shares(self, runs: Mapping[Strategy, Run]) -> dict[Run, float]:
        shares = {runs[rival]: 1.0 for rival in self._rivals}
        if len(shares) > 1 and self._trusts_roots and all(run.root.is_done for run in shares):
            is_ahead = self._is_block_ahead(runs[self._block], runs[self._cheap])
            self._lead_with(self._block if is_ahead else self._cheap)
            self._is_judged = True
        if len(shares) > 1 and self._is_judged:
            leader, outsider = (runs[rival] for rival in self._rivals)
            shares = {leader: 1.0, outsider: self._outsider_share(leader)}
        if self._has_ridge:
            shares = self._with_ridge(runs[self._ridge], shares)
        if self._has_constrained:
            run = runs[CONSTRAINED]
            shares[run] = sum(shares.values()) * self._constrained_share(run.pool)
        return shares

    def note(self, winner: Run) -> None:
        """A search has ended. Its winner leads the next."""
        if self._has_ridge:
            self._ridge_has_raced |= self._ridge_leads != (winner.strategy == self._ridge)
            self._ridge_leads = winner.strategy == self._ridge
        self._trusts_roots &= not (self._is_judged and winner.strategy in self._rivals[1:])
        if winner.strategy == self._block:
            self._head_start = self._tuning.winners_start * winner.work
        elif winner.strategy == self._cheap:  # Many short searches add up to a long one.
            self._head_start = max(self._head_start - winner.work, 0)
        self._lead_with(winner.strategy)

    def _outsider_share(self, leader: Run) -> float:
        return self._tuning.outsider_share / max(leader.work / self._tuning.close_race, 1)

    def _with_ridge(self, ridge: Run, others: dict[Run, float]) -> dict[Run, float]:
        """Its root says whether it leads, until a search has shown the root to be wrong."""
        if self._is_past_enumeration(ridge.pool):
            self._ridge_leads = True
            return {ridge: 1.0}
        if others and ridge.root.is_done and not self._ridge_has_raced:
            left = ridge.pool.share_left_open(ridge.root.level)
            self._ridge_leads = left <= self._tuning.promising_root
        if not self._ridge_leads:
            return others | {ridge: self._outsider_share(next(iter(others)))}
        behind = self._outsider_share(ridge)
        return {ridge: 1.0} | {run: share * behind for run, share in others.items()}

    def _is_past_enumeration(self, pool: Pool) -> bool:
        """On many columns that have no Gram node, the other trees can only try every subset."""
        problem, tuning = self._problem, self._tuning
        most = max(min(problem.matrix.shape[1], MOST_GRAM_COLUMNS), tuning.many_columns)
        size = min(pool.size, pool.most_units) if pool.best is None else len(pool.best.units)
        is_large = size - len(problem.forced) > tuning.most_enumerated
        return problem.ridge is not None and problem.n_columns > most and is_large

    def _lead_with(self, strategy: Strategy) -> None:
        self._rivals.sort(key=lambda rival: rival != strategy)

    def _is_block_ahead(self, block: Run, cheap: Run) -> bool:
        """By what their roots leave open. Without a root to judge by, the block tree is the safer
        choice for a count: it has the cheap tests too."""
        left_by_block, left_by_cheap = (
            run.pool.left_open(run.root.level) for run in (block, cheap)
        )
        if isinstance(block.pool, ScorePool) or self._problem.costs is not None:
            return left_by_block < self._tuning.share_left_open * left_by_cheap
        needed = min(self._needed_lead, self._tuning.lead_of_open_sizes * left_by_cheap)
        needed += math.log2(self._problem.n_copies**2)  # Its nodes cost that much more.
        return not block.root.proof or left_by_cheap - left_by_block >= needed

    def _constrained_share(self, pool: Pool) -> float:
        """As much as the rivals have, once the constraints take up half of the slack."""
        problem, (cutoff, _, rival, by_rank) = self._problem, pool.cutoffs()
        cutoff = rival.high if rival is not None and by_rank is not None else cutoff
        slack = cutoff * cutoff - problem.floor
        binding = (max(problem.full.low, 0) ** 2 - problem.floor) / slack if slack > 0 else 0.0
        return min(max(2 * binding, self._tuning.least_constrained_share), 1)
