"""One tree as a task, together with its proof.

A job is a subtree and a ration of work. What it leaves unsearched comes back as a trail, which can
be split among workers. The tree is finished only when every subtree has come back empty.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from .._core.bounds.strategy import Strategy
from .._core.pool import Pool
from .._core.problem import Problem
from .._core.tree.stack import NodeStack
from .._core.tree.trail import PENDING, Trail, root_trail, split
from .._core.tree.tree import Tree
from .context import Context, Workspace
from .proof_log import Place, ProofLog
from .schedule import Handout, Job, Ration, Task

TILT_TOKEN = b"\x0e"  # opens a tree whose bounds are about the tilted target
SPARE_PIECES = 4  # beside those that can be out at once
MOST_PIECES = 12  # of one split; the subtrees further from the root are seldom worth a job

# Picking up a paused search costs about this much for each entry of the Gram matrix. That matters
# only past a few hundred columns, and must not make a step outlast a time limit.
RESTART_WORK_PER_ENTRY = 50
FEWEST_RESTART_COLUMNS, MOST_RESTART_COLUMNS = 200, 2000


def restart_work(problem: Problem, strategy: Strategy) -> int:
    is_near_gram = FEWEST_RESTART_COLUMNS <= problem.n_columns <= 2 * MOST_RESTART_COLUMNS
    if strategy.is_lazy or not is_near_gram:
        return 0
    return RESTART_WORK_PER_ENTRY * min(problem.n_columns, MOST_RESTART_COLUMNS) ** 2


class Start(NamedTuple):
    """What one tree leaves for the next."""

    seed: bytes | None = None  # a witness to start the relaxation from
    experience: list[float] | None = None  # what the policy has learnt


class Root(NamedTuple):
    """What the root alone has shown: by `proof`, no subset of a size below `level` is within the
    cutoff. For a criterion, none within the cutoff has a lower score."""

    level: float = 0
    proof: bytes = b""
    seed: bytes | None = None
    is_done: bool = False  # the search has branched


class Subtree(NamedTuple):
    place: Place
    trail: Trail
    seed: bytes | None
    paused: tuple[Tree, NodeStack] | None = None  # spares finding the way there again


@dataclass(kw_only=True)
class TreeJob(Job):
    subtree: Subtree  # afterwards, what is left of it
    strategy: Strategy
    pool: Pool
    experience: list[float] | None
    is_recording: bool
    finished: bool = False
    proof: bytes = b""
    root: Root = field(default_factory=Root)

    def __call__(self, workspace: Workspace) -> Self:
        place, trail, seed, paused = self.subtree
        if paused is None:
            stack = workspace.pop_stack(self.strategy)
            tree = Tree(stack, self.pool, trail, self.strategy, seed, self.experience, True)
        else:
            tree, stack = paused
        if not self.is_recording:
            tree.stop_recording()
        self._search(tree, self.ration.work + restart_work(workspace.problem, self.strategy))
        self.finished, self.proof = tree.finished, tree.take_proof()
        self.experience = tree.experience()
        if not place:
            self.root = Root(*tree.root_proof(), tree.root_seed(), not tree.is_at_root)
        if self.ration.shares_memory and not self.finished:
            self.subtree = Subtree(place, tree.trail(), seed, (tree, stack))
        else:
            self.subtree = Subtree(place, tree.trail(), tree.remaining_seed())
            workspace.stacks[self.strategy].append(stack)
        return self

    def _search(self, tree: Tree, step: int) -> None:
        """A tree that is not kept goes on until it has got somewhere, and can be split."""
        ration = self.ration
        while True:
            work, nodes = tree.run(step, ration.nodes - self.nodes)
            self.work, self.nodes = self.work + work, self.nodes + nodes
            if ration.shares_memory or tree.finished or self.pool.done:
                return
            trail = tree.trail()
            if trail != self.subtree.trail and any(entry & PENDING for entry in trail):
                return
            if self.nodes >= ration.nodes or not ration.time.has_time():
                return


class Run(Task):
    def __init__(
        self,
        context: Context,
        strategy: Strategy,
        pool: Pool,
        starts: dict[Strategy, Start],  # which it reads, and updates
        proof_bytes: int = 0,
    ) -> None:
        self._context, self.strategy, self.pool, self._starts = context, strategy, pool, starts
        self.name = f"{strategy.kind} tree"
        self._opening = b"" if context.problem.tilted is None else TILT_TOKEN
        self.log = ProofLog(proof_bytes)
        self.log.add((), self._opening)
        self.work = self.nodes = 0
        self.root = Root()
        seed, self._experience = starts.get(strategy, Start())
        self._waiting = deque([Subtree((), root_trail(context.problem.forced), seed)])
        self._unfinished: set[Place] = {()}
        self._is_closed = False

    @property
    def finished(self) -> bool:
        """Whether every subtree has been searched."""
        return not self._unfinished

    @property
    def is_over(self) -> bool:
        return self.finished or self.pool.done

    def take(self, ration: Ration) -> Handout | None:
        if not self._waiting or self.pool.done:
            return None
        # Most pieces turn out to be small, and each costs the main thread a hand-out. So the more
        # of them there are, the fewer a split makes, and the longer each runs before the next.
        wanted, tuning = ration.n_jobs + SPARE_PIECES, self._context.tuning
        if ration.n_jobs > 1 and len(self._unfinished) < wanted:
            self._split_first(min(2 + wanted // (2 * len(self._unfinished)), MOST_PIECES))
        if (n_pieces := len(self._unfinished)) < ration.n_jobs:  # Come back early, to be split.
            early = tuning.step // 4 + n_pieces * tuning.hand_out_work
            ration = ration._replace(work=min(ration.work, early))
        subtree = self._waiting.popleft()
        job = TreeJob(
            ration=ration,
            subtree=subtree if ration.shares_memory else self._put_away(subtree),
            strategy=self.strategy,
            pool=self.pool,
            experience=self._experience,
            is_recording=self.log.is_recording,
        )
        return job, self._collect

    def close(self) -> None:
        """Hand the memory on to the next run."""
        self._is_closed = True
        while self._waiting:
            self._put_away(self._waiting.pop())

    def _split_first(self, pieces: int) -> None:
        if len(trails := split(self._waiting[0].trail, pieces)) == 1:
            return
        place, _, seed, _ = self._put_away(self._waiting.popleft())
        parts = [Subtree((*place, number), trail, seed) for number, trail in enumerate(trails)]
        self._waiting += parts
        self._unfinished |= {part.place for part in parts}
        self._unfinished.remove(place)

    def _put_away(self, subtree: Subtree) -> Subtree:
        if subtree.paused is None:
            return subtree
        tree, stack = subtree.paused
        subtree = Subtree(subtree.place, subtree.trail, tree.remaining_seed())
        self._context.workspace.stacks[self.strategy].append(stack)
        return subtree

    def _collect(self, job: TreeJob) -> bool:
        if self._is_closed:
            self._put_away(job.subtree)
            return False
        self.work, self.nodes = self.work + job.work, self.nodes + job.nodes
        if job.pool is not self.pool:
            self.pool.merge(job.pool)
        self._experience, place = job.experience, job.subtree.place
        if not (place or self.root.is_done) and job.root.level >= self.root.level:
            self.root = job.root._replace(proof=job.root.proof and self._opening + job.root.proof)
        self.root = self.root._replace(is_done=self.root.is_done or job.root.is_done)
        seed = job.root.seed or self._starts.get(self.strategy, Start()).seed
        self._starts[self.strategy] = Start(seed, job.experience)
        self.log.add(place, job.proof)
        if job.finished:
            self._unfinished.remove(place)
        elif job.subtree.paused is None:
            self._waiting.append(job.subtree)
        else:
            self._waiting.appendleft(job.subtree)
        return self.is_over
