"""The search: a depth-first branch and bound for the best subsets of one size.

Its whole place is the trail of decisions, so it can stop anywhere, go on later, or be split.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.ref cimport PyObject
from libc.stdlib cimport free

from ..arithmetic.data cimport Data
from ..arithmetic.memory cimport Memory
from ..arithmetic.meter cimport Meter, exhausted, out_of_work
from ..bounds.bound cimport are_alike
from .examiner cimport Examiner
from .journal cimport CLOSED, DROP, PENDING, Journal
from .judge cimport Judge
from .level cimport NEW, REACHED, Level
from .policy cimport Policy
from .relaxer cimport Relaxer
from .ridge_examiner cimport RidgeExaminer
from .stack cimport NodeStack


cdef class Tree:
    """Search below `trail` for subsets of `pool.size`, and add them to the pool.

    Constraints, links and costs can leave a subset smaller, so with them that is a ceiling.
    """

    cdef Memory memory
    cdef Journal journal
    cdef Judge judge
    cdef NodeStack stack
    cdef object strategy
    cdef long long turn  # with the stack
    cdef Policy policy
    cdef Relaxer relaxer
    cdef Examiner examiner
    cdef bytes opening  # what has been taken of the proof while the search was at the root
    cdef readonly bint finished

    def __init__(self, NodeStack stack not None, pool, trail, strategy, seed=None, experience=None,
                 recording=False):
        cdef Data data = stack.data
        if pool.size < 0:
            raise ValueError("The size must not be negative.")
        self.judge = Judge(data, pool)
        # Each branch on a total narrows the range.
        cdef int n_totals = 0 if self.judge.account.cutoffs == NULL else self.judge.account.hi
        if len(trail) > data.n_units + n_totals + 1:
            raise ValueError("The trail must fit the problem.")
        self.memory, self.opening = Memory(), b""
        self.memory.ints(&self.journal.trail, data.n_units + n_totals + 1)
        for i, entry in enumerate(trail):
            self.journal.trail[i] = entry
        self.journal.depth, self.journal.n_units = len(trail), data.n_units
        self.journal.unit_labels = data.unit_labels
        self.journal.proof.is_recording = recording
        self.stack, self.strategy, self.turn = stack, strategy, -1
        stack.follow(strategy)
        self.policy = Policy(strategy.is_adaptive, experience)
        self.relaxer = Relaxer((<Level>stack.new_level(True)).bound,
                               len(trail) <= len(data.problem.forced))
        self.relaxer.factors = self.judge.factors
        if seed is not None:
            self.relaxer.seed.load_start(seed)
        self.judge.journal = self.relaxer.journal = &self.journal
        self.examiner = (RidgeExaminer if strategy.is_lazy else Examiner)(
            stack, self.judge, self.relaxer, self.policy)

    def __dealloc__(self):
        free(self.journal.proof.data)

    def run(self, long long work, long long nodes):
        """Search for about this much work and at most this many nodes. Returns what it used."""
        self.journal.meter = Meter(0, work, 0, nodes)
        self.judge.read_pool()
        if self.turn != self.stack.n_users:
            self.take_stack()
        with nogil:
            self.search()
        if self.journal.proof.out_of_memory or self.relaxer.root_proof.out_of_memory:
            raise MemoryError("The search could not allocate room for its proof.")
        return self.journal.meter.work, self.journal.meter.nodes

    cdef int take_stack(self) except -1:
        self.stack.follow(self.strategy)
        self.stack.restart(&self.journal.meter, self.judge.budget, &self.judge.account)
        self.stack.n_users += 1
        self.turn = self.stack.n_users
        return 0

    def take_proof(self):
        """The proof written since the last call."""
        proof = PyBytes_FromStringAndSize(<char*>self.journal.proof.data, self.journal.proof.length)
        self.journal.proof.length = 0
        if self.relaxer.is_at_root or self.relaxer.n_before_root > len(self.opening):
            self.opening += proof if self.relaxer.is_at_root else proof[
                : self.relaxer.n_before_root - len(self.opening)]
        self.relaxer.n_taken += len(proof)
        return proof

    def stop_recording(self):
        self.journal.proof.is_recording = False

    def trail(self):
        """The way to the next node; its pending entries are the rest of the work."""
        return tuple([self.journal.trail[i] for i in range(self.journal.depth)])

    @property
    def is_at_root(self):
        """Whether the search has yet to branch."""
        return self.relaxer.is_at_root

    @property
    def root_value(self):
        """The relaxation's latest value at the root."""
        return self.relaxer.root_value

    def root_proof(self):
        """After take_proof: what the root's witness shows, as in Relaxer.root_level, and its proof.

        The proof is empty if there is none.
        """
        if not self.relaxer.root_level or (self.judge.total >= 0
                                           and not self.journal.proof.is_recording):
            return self.relaxer.root_level, b""
        return self.relaxer.root_level, self.opening[: self.relaxer.n_before_root] + (
            PyBytes_FromStringAndSize(<char*>self.relaxer.root_proof.data,
                                      self.relaxer.root_proof.length))

    def root_seed(self):
        """The witness of the first relaxed node, or None."""
        return self.relaxer.seed.save_start()

    def remaining_seed(self):
        """A witness that suits all that is still to be searched, or None."""
        cdef Level first
        if self.turn == self.stack.n_users and self.stack.base == 0:
            first = <Level>self.stack.at(0)
            if first.bound.has_start and are_alike(first.bound, self.relaxer.seed):
                return first.bound.save_start()
        return self.root_seed()

    def experience(self):
        """What the policy has learnt."""
        return self.policy.experience()

    cdef int search(self) except -1 nogil:
        cdef PyObject* level
        while not (self.finished or out_of_work(&self.journal.meter)):
            level = self.stack.at(self.stack.top)
            if (<Level>level).position < self.journal.depth:
                self.descend(<Level>level)
            elif (<Level>level).phase == NEW and exhausted(&self.journal.meter):
                break
            elif self.examiner.step(<Level>level) == CLOSED and not self.judge.done:
                self.policy.node_closed()
                self.backtrack()
        return 0

    cdef int descend(self, Level level) except -1 nogil:
        """Apply the next entry of the trail, saving the node if a sibling will need it."""
        cdef int entry = self.journal.trail[level.position]
        if entry & PENDING:
            self.relaxer.is_at_root = False
        elif entry & DROP:
            self.relaxer.note_fixing(level)
        if not entry & PENDING:
            return level.apply(entry)
        if self.examiner.prepare(level):
            return 0
        if entry >= 4 * self.journal.n_units:  # Its children will use the memory of its bound.
            level.bound.discard()
        self.stack.push_copy(level.node.budget > 2 or entry & DROP
                             or not level.node.account.is_counting)
        cdef PyObject* child = self.stack.at(self.stack.top)
        (<Level>child).notify(REACHED)
        return (<Level>child).apply(entry)

    cdef int backtrack(self) except -1 nogil:
        """Move to the deepest pending sibling, or finish."""
        cdef Journal* journal = &self.journal
        while journal.depth and not journal.trail[journal.depth - 1] & PENDING:
            journal.depth -= 1
        if journal.depth == 0:
            self.finished = True
            return 0
        journal.trail[journal.depth - 1] ^= PENDING | DROP
        self.relaxer.leave_below(journal.depth)
        if not self.stack.pop_to(journal.depth - 1):
            self.stack.restart(&journal.meter, self.judge.budget, &self.judge.account)
        (<Level>self.stack.at(self.stack.top)).notify(REACHED)
        return 0
