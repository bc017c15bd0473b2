"""Which trees search side by side, and the share of each. The first to finish settles the search.

No bound suits every table, and the wrong one can be a thousand times slower.
"""

import math
from collections.abc import Mapping

from .._core.bounds.strategy import Strategy
from .._core.pool import Pool, ScorePool
from .context import Context
from .run import Run

CONSTRAINED = Strategy("constrained")

# The cheap tree has one small matrix for all targets, and the block tree does not. With so many
# targets it seldom loses, unless more dependencies hold it back.
MANY_TARGETS, FEW_DEPENDENCIES = 4, 3


class Portfolio:
    """The cheap and the block tree are *rivals*, of which one leads."""

    def __init__(self, context: Context, charges_rank: bool) -> None:
        problem, tuning, mode = context.problem, context.tuning, context.settings.mode
        self._problem, self._tuning = problem, tuning
        self._block = Strategy("block", is_adaptive=True, width=tuning.block_width)

        # Units that differ in what they cost need a bound that can price them.
        sizes = problem.ranks.widths if charges_rank and problem.ranks else problem.costs
        is_uneven = sizes is not None and sizes.max(initial=1) > (
            1 if charges_rank else sizes.min()
        )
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
        return self._rivals[0]

    @property
    def strongest_at_the_root(self) -> Strategy:
        strategy = self._block if self._block in self._rivals else self.leader
        return strategy._replace(is_adaptive=False)

    def delays(self) -> dict[Strategy, float]:
        """The strategies of the next search, and the work that the leader does before each."""
        delays = dict.fromkeys(self._rivals, self._head_start) | {self.leader: 0.0}
        return delays | {CONSTRAINED: 0.0} if self._has_constrained else delays

    def shares(self, runs: Mapping[Strategy, Run]) -> dict[Run, float]:
        tuning, shares = self._tuning, {runs[rival]: 1.0 for rival in self._rivals}
        if len(shares) > 1 and self._trusts_roots and all(run.root.is_done for run in shares):
            is_ahead = self._is_block_ahead(runs[self._block], runs[self._cheap])
            self._lead_with(self._block if is_ahead else self._cheap)
            self._is_judged = True
        if len(shares) > 1 and self._is_judged:
            leader, outsider = (runs[rival] for rival in self._rivals)
            share = tuning.outsider_share / max(leader.work / tuning.close_race, 1)
            shares = {leader: 1.0, outsider: share}
        if self._has_constrained:
            run = runs[CONSTRAINED]
            shares[run] = sum(shares.values()) * self._constrained_share(run.pool)
        return shares

    def note(self, winner: Run) -> None:
        """A search has ended. Its winner leads the next."""
        self._trusts_roots &= not (self._is_judged and winner.strategy in self._rivals[1:])
        if winner.strategy == self._block:
            self._head_start = self._tuning.winners_start * winner.work
        elif winner.strategy == self._cheap:  # Many short searches add up to a long one.
            self._head_start = max(self._head_start - winner.work, 0)
        self._lead_with(winner.strategy)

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
