"""The best-first branch and bound of section 5.2: BB-C and BB-D."""

import heapq
import math
import time
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from sklearn_qccm._common.arrays import Mask
from sklearn_qccm._common.parameters import check_choice, check_integer, check_number
from sklearn_qccm._common.status import Status
from sklearn_qccm.relaxations._bisection import bisect
from sklearn_qccm.relaxations._conic import check_solver
from sklearn_qccm.relaxations._continuous import dual_value, solve_continuous
from sklearn_qccm.relaxations._problem import SLIVER, Problem, check_problem
from sklearn_qccm.theory._greedy import FeasiblePoint, greedy_support


@dataclass(frozen=True, eq=False)
class BranchAndBoundResult(FeasiblePoint):
    """The result of `branch_and_bound`.

    Attributes
    ----------
    x, support, cardinality, loss
        The sparsest point found, as in `FeasiblePoint`.
    lower_bound : int
        No feasible point has fewer nonzeros.
    status : {"optimal", "node_limit", "time_limit", "rounding"}
        "optimal" when `lower_bound` equals `cardinality`, or else what stopped the search.
        "rounding" means that a smaller subset misses gamma by less than the rounding error.
    n_nodes : int
        The subproblems examined, the root included.
    n_relaxed : int
        How many of them were relaxed.
    n_branched : int
        How many of them were split in two.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_qccm.theory import branch_and_bound
    >>> result = branch_and_bound(np.eye(8), np.ones(8), 4.5, max_nodes=1)
    >>> result.status, result.lower_bound, result.cardinality
    ('node_limit', 0, 4)
    """

    lower_bound: int
    status: Status
    n_nodes: int
    n_relaxed: int
    n_branched: int


def branch_and_bound(
    Q: ArrayLike,
    c: ArrayLike,
    gamma: float,
    *,
    relaxation: str = "diagonal",
    min_free: int = 20,
    max_nodes: int | None = None,
    time_limit: float | None = 60.0,
    solver: str = "auto",
) -> BranchAndBoundResult:
    """Find the fewest nonzeros with the paper's algorithm. Use `solve` for speed.

    Each step takes an open node of least lower bound, keeps the variables that fail test (2.4),
    runs backward greedy selection, and branches on the variable that is closest to failing.
    The root, and each node made by a drop, is also relaxed if enough variables are free.

    Parameters
    ----------
    Q : array-like of shape (n, n)
        Positive definite matrix.
    c : array-like of shape (n,)
        Centre of the ellipsoid ``(x - c)' Q (x - c) <= gamma``.
    gamma : float
        Largest loss allowed.
    relaxation : {"diagonal", "continuous"}, default="diagonal"
        The paper's BB-D or BB-C.
    min_free : int, default=20
        A node with fewer free variables is not relaxed. The default is the paper's.
    max_nodes : int or None, default=None
        The most nodes to examine.
    time_limit : float or None, default=60.0
        Seconds after which no further node is started. The root is always examined.
    solver : {"auto", "clarabel", "scs"}, default="auto"
        The conic solver of the relaxations.

    Returns
    -------
    BranchAndBoundResult
        The sparsest point found, a lower bound, and the work done.

    Examples
    --------
    >>> from sklearn_qccm.theory import branch_and_bound, extreme_instance
    >>> result = branch_and_bound(*extreme_instance(8, "continuous_best"))
    >>> result.status, result.cardinality
    ('optimal', 4)
    """
    check_choice("relaxation", relaxation, ("diagonal", "continuous"))
    check_solver(solver)
    node_limit = math.inf if max_nodes is None else check_integer("max_nodes", max_nodes, least=1)
    check_number("time_limit", time_limit, least=0, optional=True)
    deadline = math.inf if time_limit is None else time.monotonic() + float(time_limit)
    problem = check_problem(Q, c, gamma)
    search = _Search(problem, relaxation, check_integer("min_free", min_free, least=0), solver)

    status, n_nodes = Status.ROUNDING, 0
    while search.open and search.open[0].bound < search.size:
        if n_nodes >= node_limit or (n_nodes and time.monotonic() >= deadline):
            status = Status.NODE_LIMIT if n_nodes >= node_limit else Status.TIME_LIMIT
            break
        search.examine(heapq.heappop(search.open))
        n_nodes += 1

    lower_bound = min(search.size, search.undecided_size, *(node.bound for node in search.open))
    x = problem.refit(search.incumbent)
    return BranchAndBoundResult(
        x=x,
        support=search.incumbent,
        cardinality=search.size,
        loss=problem.loss(x),
        lower_bound=lower_bound,
        status=Status.OPTIMAL if lower_bound == search.size else status,
        n_nodes=n_nodes,
        n_relaxed=search.n_relaxed,
        n_branched=search.n_branched,
    )


@dataclass(frozen=True, order=True)
class _Node:
    bound: int
    serial: int
    keep: Mask = field(compare=False)
    drop: Mask = field(compare=False)
    is_relaxed: bool = field(compare=False)


class _Search:
    """The open nodes, as a heap, and the incumbent."""

    def __init__(self, problem: Problem, relaxation: str, min_free: int, solver: str) -> None:
        self.relaxation, self.min_free, self.solver = relaxation, min_free, solver
        self.root = problem.widened()
        # Bounds may use the widened gamma, but incumbents may not.
        self.widening = self.root.gamma - problem.gamma * (1 + SLIVER)
        self.incumbent = np.ones(problem.n, dtype=bool)
        self.undecided_size = problem.n
        self.n_relaxed = self.n_branched = 0
        self.serials = count()
        nothing = ~self.incumbent
        self.open = [_Node(0, next(self.serials), nothing, nothing, is_relaxed=True)]

    @property
    def size(self) -> int:
        return int(self.incumbent.sum())

    def examine(self, node: _Node) -> None:
        """Close the node, or replace it by its two children."""
        free = np.flatnonzero(~(node.keep | node.drop))
        restricted = self.root.restrict(node.keep, node.drop)
        if restricted.gamma < 0:
            return
        forced, problem = restricted.without_forced()
        keep, free = _with(node.keep, free[forced]), free[~forced]
        n_kept = int(keep.sum())
        if n_kept >= self.size:
            return

        if problem.gamma >= self.widening:
            found = _with(keep, free[greedy_support(problem, problem.gamma - self.widening)])
            if found.sum() < self.size:
                self.incumbent = found
        if problem.n == 0:
            self.undecided_size = min(self.undecided_size, n_kept)
            return

        bound = max(node.bound, n_kept)
        if node.is_relaxed and problem.n >= self.min_free and bound < self.size:
            bound = n_kept + self.relax(problem, bound - n_kept, self.size - n_kept)
        if bound < self.size:
            self.n_branched += 1
            branch = free[np.argmax(problem.costs)]
            drop_child = _Node(bound, next(self.serials), keep, _with(node.drop, branch), True)
            keep_child = _Node(
                max(bound, n_kept + 1), next(self.serials), _with(keep, branch), node.drop, False
            )
            heapq.heappush(self.open, drop_child)
            heapq.heappush(self.open, keep_child)

    def relax(self, problem: Problem, known: int, enough: int) -> int:
        """Raise the `known` bound on the free variables' size; `enough` closes the node."""
        self.n_relaxed += 1
        if self.relaxation == "continuous":
            _, _, dual = solve_continuous(problem, self.solver)
            return max(known, math.ceil(dual_value(problem, dual)))
        low, high = max(problem.n - enough, 0), problem.n - known
        probes = bisect(problem, low, high, shifted=False, solver=self.solver)
        return max([known, *(problem.n - probe.max_dropped for probe in probes)])


def _with(mask: Mask, indices: ArrayLike) -> Mask:
    extended = mask.copy()
    extended[np.asarray(indices)] = True
    return extended
