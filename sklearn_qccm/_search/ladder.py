"""Lower bounds from below.

The main search says nothing until it ends. So that a stopped run still has a bound, a little work
goes to ruling out smaller sizes, which is far easier.
"""

import time
from typing import NamedTuple

import numpy as np

from .._core.pool import Limit, Pool
from .._core.tree.stack import NodeStack
from .context import Context
from .effort import NO_NODE_LIMIT, SLICE
from .incumbents import Incumbents
from .job import Job


class SizeProof(NamedTuple):
    """No subset of fewer than `size` units meets the limit, as `proof` shows."""

    size: int
    proof: bytes


class Ladder:
    """Bisects for the largest size that a ration of work rules out, then raises the ration."""

    def __init__(self, context: Context, incumbents: Incumbents, limit: Limit) -> None:
        problem = context.problem
        self._context, self._incumbents, self._limit = context, incumbents, limit
        self.bound = SizeProof(len(problem.forced), b"")
        self.work = 0
        self._ration = 200_000 + 3 * min(problem.n_columns, 300) ** 3 + 40 * problem.matrix.size
        self._too_hard = problem.n_units  # the least size that the ration did not rule out
        self._beyond_reach = problem.n_units  # the least size that no ration will rule out
        # Without a relaxation each size costs many times the last, so go up one at a time.
        self._can_leap = context.settings.mode != "none" and (
            problem.ridge is not None or (problem.dual is not None and problem.n_columns <= 700)
        )
        self._quick_tries: list[int] | None = None
        self._overflowed, self._overflowed_bytes = problem.n_units, 0  # a size, and the cap then
        self._stack: NodeStack | None = None
        self._job: Job | None = None
        self._job_work = 0

    def climb(self, upper: int, work: int, nodes: int) -> int:
        """Spend about this much on sizes below upper - 1. Returns the nodes used."""
        goal, used = self.work + work, 0
        while self.work < goal and used < nodes and self._has_job(upper):
            assert self._job is not None
            portion = min(SLICE, goal - self.work, self._ration)
            job_work, job_nodes = self._job.advance(portion, nodes - used)
            self.work, used = self.work + job_work, used + job_nodes
            self._job_work += job_work
            gives_up = self._job_work >= self._ration and self._job.pool.size > self.bound.size
            is_over = self._job.finished or self._job.pool.done or self._has_overflowed(self._job)
            if is_over or gives_up:
                self._settle(self._job)
        return used

    def climb_for(self, upper: int, seconds: float) -> int:
        deadline, nodes = time.monotonic() + seconds, 0
        while time.monotonic() < deadline and self._has_job(upper):
            nodes += self.climb(upper, SLICE, self._context.effort.nodes_left() - nodes)
            if nodes >= self._context.effort.nodes_left():
                break
        return nodes

    def climb_without_branching(self, upper: int) -> None:
        """For a run that is out of nodes: what the bounds at the root alone can show."""
        mode = "none" if self._context.settings.mode == "none" else "diagonal"
        self._job, self._too_hard = None, min(upper, self._beyond_reach)
        while self.bound.size < self._too_hard:
            job = self._new_job(self._next_size(), mode)
            job.advance(min(2 * self._ration, 5 * SLICE), 1)
            self._settle(job)

    def _has_job(self, upper: int) -> bool:
        if self._proof_bytes() > 2 * self._overflowed_bytes:
            self._overflowed = self._beyond_reach
        top = min(upper - 1, self._beyond_reach, self._overflowed)
        if self._job is None and self.bound.size < top:
            if self._too_hard <= self.bound.size:
                self._ration = min(4 * self._ration, NO_NODE_LIMIT)
                self._too_hard = self.bound.size + 3
            self._too_hard = min(self._too_hard, top)
            self._job, self._job_work = self._new_job(self._next_size(), None), 0
        return self._job is not None

    def _next_size(self) -> int:
        """At least the bound, and below the size that is too hard."""
        if self._quick_tries is None:
            self._quick_tries = [self._count_costly() - 1, self.bound.size + 1]
        while self._quick_tries:
            if self.bound.size <= (size := self._quick_tries.pop()) < self._too_hard:
                return size
        return (self.bound.size + self._too_hard - 1) // 2 if self._can_leap else self.bound.size

    def _count_costly(self) -> int:
        """About how many units cannot be dropped. The root alone rules out fewer."""
        problem = self._context.problem
        if problem.dual is None:
            return 0
        duals, slack = problem.dual[1:], self._limit.reject_above**2 - problem.floor
        costs = (duals @ problem.dual[0]) ** 2 / np.einsum("ij,ij->i", duals, duals)
        return len({*problem.forced, *problem.unit_of[costs > 1.01 * slack].tolist()})

    def _new_job(self, size: int, mode: str | None) -> Job:
        pool = Pool(size, self._limit, any_will_do=True)
        self._stack = self._stack or NodeStack(self._context.data)
        return Job(self._context, self._stack, pool, proof_bytes=self._proof_bytes(), mode=mode)

    def _proof_bytes(self) -> int:
        """Checking is far slower than searching, so a short run should not leave a long proof."""
        context = self._context
        modest = 10_000 + 100 * context.problem.n_columns + context.effort.work // 200_000
        return min(context.settings.max_proof_bytes, modest)

    def _has_overflowed(self, job: Job) -> bool:
        """A stopped run must be able to prove its bound, so such a job does not count."""
        return not job.log.is_recording and self._context.settings.max_proof_bytes > 0

    def _settle(self, job: Job) -> None:
        self._job, size, proof = None, job.pool.size, job.log.whole()
        for candidate in job.pool.candidates:
            self._incumbents.add(candidate)
        if job.pool.candidates or job.pool.doubtful:
            self._too_hard = self._beyond_reach = size
        elif self._has_overflowed(job):
            self._too_hard = self._overflowed = size
            self._overflowed_bytes = self._proof_bytes()
        elif job.finished:
            self.bound = max(self.bound, SizeProof(size + 1, proof or b""))
        else:
            self._too_hard = size
