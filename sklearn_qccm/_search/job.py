"""One use of the primitive: fill a pool with the best subsets of its size."""

from collections.abc import Generator

from .._core.bounds.strategy import strategy_of
from .._core.pool import Pool
from .._core.tree.stack import NodeStack
from .._core.tree.trail import Trail, root_trail, split
from .._core.tree.tree import Tree
from .context import Context, Start
from .effort import SLICE, restart_work
from .parallel import Subtrees, count_workers
from .proof_log import ProofLog


class Job:
    def __init__(
        self,
        context: Context,
        stack: NodeStack,
        pool: Pool,
        *,
        proof_bytes: int = 0,
        mode: str | None = None,
        trail: Trail | None = None,  # to a part of the tree; None for all of it
    ) -> None:
        self.context = context
        self.pool = pool
        self.log = ProofLog(proof_bytes)
        self.finished = False  # every subtree has been searched
        self._strategy = strategy_of(mode or context.settings.mode)
        self._tree = Tree(
            stack,
            pool,
            trail or root_trail(context.problem.forced),
            self._strategy,
            *context.starts.get(self._strategy, Start()),
            self.log.is_recording,
        )

    def advance(self, work: int, nodes: int) -> tuple[int, int]:
        """Search on in this thread. Returns the work and nodes used."""
        used = self._tree.run(work, nodes)
        self.log.add((), self._tree.take_proof())
        if not self.log.is_recording:
            self._tree.stop_recording()
        self.finished = self._tree.finished
        return used

    def steps(self) -> Generator[None, None, None]:
        """Search until finished or stopped, pausing now and then for the caller's side work."""
        context, effort = self.context, self.context.effort
        # Workers take a moment to start, so a search has to show that it is worth it.
        portion = SLICE if effort.work < 4 * SLICE else SLICE // 10
        while effort.nodes_left() > 0:
            work, portion = portion + restart_work(context.problem), SLICE
            effort.spend(*self.advance(work, effort.nodes_left()))
            context.starts[self._strategy] = Start(self._tree.root_seed(), self._tree.experience())
            if self.finished or self.pool.done or effort.stopped():
                return
            yield
            if (workers := count_workers(context.settings.n_jobs)) > 1 and self._can_split():
                subtrees = Subtrees(context, self.pool, self.log)
                yield from subtrees.search(self._tree, workers)
                self.finished = subtrees.finished
                return

    def _can_split(self) -> bool:
        return len(split(self._tree.trail(), 2)) == 2
