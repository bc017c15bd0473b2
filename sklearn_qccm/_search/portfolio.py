"""Which trees search side by side, and the share of each. The first to finish settles the search.

No bound suits every table, and the wrong one can be a thousand times slower.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from .._core.arithmetic.data import Data
from .._core.bounds.strategy import Strategy
from .._core.heuristic.tabu import TabuSearch
from .context import Context
from .run import Run

# The cheap tree has one small matrix for all targets, and the block tree does not. With so many
# targets it seldom loses, unless more dependencies hold it back.
MANY_TARGETS, FEW_DEPENDENCIES = 4, 3

# The constrained tree's share, beside the others, and its factor after a search won or lost.
LEAST_SHARE, MOST_SHARE, REWARD = 0.03, 4.0, 3
WASTEFUL = 0.2  # a tree spends this share of its work on subsets that pass it and fail their fit
TILT_FAVOUR = 0.01  # the tilt also raises the floor, and may be lower by this share of that rise


class Portfolio:
    def __init__(self, context: Context) -> None:
        problem, tuning, mode = context.problem, context.tuning, context.settings.mode
        self._context, self._tuning = context, tuning
        self._cheap = Strategy("diagonal", is_adaptive=True)
        self._block = Strategy("block", is_adaptive=True, width=tuning.block_width)
        self._constrained = Strategy("constrained")
        self._is_tilted, self._record = bool(tuning.tilt and problem.tilted), 1.0

        # Without dual vectors, the block bound could help only far down the tree.
        has_choice = mode == "auto" and problem.dual is not None
        nullity = (problem.n_columns - problem.dual_rank) // problem.n_copies
        suits_blocks = problem.n_copies < MANY_TARGETS or nullity > FEW_DEPENDENCIES
        if problem.constraints is not None and (mode == "none" or problem.dual is None):
            self._rivals = [self._constrained]  # the favourite first
        elif mode != "auto":
            self._rivals = [Strategy(mode, width=tuning.block_width)]
        elif has_choice and suits_blocks and tuning.block_tree:
            self._rivals = [self._cheap, self._block] if tuning.cheap_tree else [self._block]
        else:
            self._rivals = [self._cheap]
        self._has_constrained = (
            has_choice and tuning.constrained_tree and problem.constraints is not None
        )

        # The cheap tree's head start is a few times the work of the block bound's first ascent.
        # Among dependent columns it has no relaxation, and less of a chance.
        p, is_singular = problem.n_columns, problem.dual_rank < problem.n_columns
        ascent = p * (20_000 + p * p)
        self._head_start = min(ascent * (0.5 if is_singular else 3), 3 * tuning.step)
        self._last_win = 0
        self._needed_lead = tuning.singular_block_lead if is_singular else tuning.block_lead
        self._needed_lead += math.log2(problem.n_copies**2)  # A block node costs that much more.

    @property
    def leader(self) -> Strategy:
        return self._tilted(self._rivals[0])

    @property
    def strongest_at_the_root(self) -> Strategy:
        strategy = self._block if self._block in self._rivals else self._rivals[0]
        return self._tilted(strategy._replace(is_adaptive=False))

    def delays(self) -> dict[Strategy, float]:
        """The strategies of the next search, and the work that the first does before each."""
        head_start = max(self._head_start, self._context.tuning.winners_start * self._last_win)
        delays = {self._tilted(rival): head_start for rival in self._rivals}
        delays[self.leader] = 0
        return delays | ({self._tilted(self._constrained): 0} if self._has_constrained else {})

    def shares(self, runs: Mapping[str, Run]) -> dict[Run, float]:
        """`runs` is by the kind of their strategy."""
        tuning, shares = self._tuning, {runs[rival.kind]: 1.0 for rival in self._rivals}
        if len(shares) > 1 and all(run.root.is_done for run in shares):
            lead = runs["block"].root.size - runs["diagonal"].root.size
            self._favour("block" if lead >= self._needed_lead else "diagonal")
            favourite, outsider = (runs[rival.kind] for rival in self._rivals)
            shares[outsider] = tuning.outsider_share / max(favourite.work / tuning.close_race, 1)
        if self._has_constrained:
            shares[runs["constrained"]] = sum(shares.values()) * self._constrained_share([*shares])
        return shares

    def note(self, winner: Run) -> None:
        """A search has ended. Its winner starts the next."""
        kind = winner.strategy.kind
        if self._has_constrained:
            change = REWARD if kind == "constrained" else 1 / REWARD
            self._record = min(max(self._record * change, REWARD**-2), REWARD**2)
        if kind != "constrained":
            self._favour(kind)
            self._last_win = winner.work

    def _favour(self, kind: str) -> None:
        self._rivals.sort(key=lambda rival: rival.kind != kind)

    def choose_target(self, size: int, start: tuple[int, ...]) -> None:
        """The plain and the tilted target both give lower bounds. Take the one whose own best
        subset, by swaps from `start`, comes nearer to the true loss.
        """
        problem = self._context.problem
        if problem.tilted is None or self._tuning.tilt is not None:
            return
        losses = []
        for view in (problem, problem.tilted):
            search = TabuSearch(Data(replace(view, constraints=None, links=None)))
            search.begin(start, size, self._tuning.patience + size)
            search.run(self._tuning.step)
            losses.append(search.best_value)
        rise = problem.tilted.floor - problem.floor
        self._is_tilted = losses[1] + TILT_FAVOUR * rise >= losses[0]

    def _tilted(self, strategy: Strategy) -> Strategy:
        return strategy._replace(is_tilted=self._is_tilted)

    def _constrained_share(self, others: list[Run]) -> float:
        """It starts from how much of the slack the constraints take up."""
        problem, cutoff = self._context.problem, others[0].pool.cutoffs()[0]
        slack = cutoff * cutoff - problem.floor
        binding = (max(problem.full.low, 0) ** 2 - problem.floor) / slack if slack > 0 else 0.0
        waste = sum(run.wasted_work for run in others) / (sum(run.work for run in others) + 1)
        share = min(max(2 * binding, (waste / WASTEFUL) ** 2), 1)
        return min(max(share * self._record, LEAST_SHARE), MOST_SHARE)
