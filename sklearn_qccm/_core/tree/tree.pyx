"""The search: a depth-first branch and bound for the best subsets of one size.

Its whole place is the trail of decisions, so it can stop anywhere, go on later, or be split.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.ref cimport PyObject
from libc.stdlib cimport free

from ..arithmetic.data cimport Data
from ..bounds.diagonal_node cimport DiagonalNode
from .examiner cimport Examiner
from .journal cimport CLOSED, DROP, PENDING, Journal, exhausted, out_of_work
from .judge cimport Judge
from ..arithmetic.memory cimport Memory
from ..arithmetic.node cimport Node
from .stack cimport GRAM, NodeStack


cdef class Tree:
    """Search below `trail` for subsets of `pool.size` units, and add them to the pool."""

    cdef Data data
    cdef Memory memory
    cdef Journal journal
    cdef Judge judge
    cdef NodeStack stack
    cdef Examiner examiner
    cdef readonly bint finished

    def __init__(self, NodeStack stack not None, pool, trail, bound, seed=None, experience=None,
                 recording=False):
        cdef Data data = stack.data
        if not 0 <= pool.size <= data.n_units or len(trail) > data.n_units:
            raise ValueError("The size and the trail must fit the problem.")
        self.data = data
        self.memory = Memory()
        self.memory.ints(&self.journal.trail, data.n_units)
        for i, entry in enumerate(trail):
            self.journal.trail[i] = entry
        self.journal.depth = len(trail)
        self.journal.unit_labels = data.unit_labels
        self.journal.recording = recording
        self.judge = Judge(data, pool)
        self.judge.journal = &self.journal
        self.examiner = Examiner(stack, self.judge, bound, seed, experience)
        self.stack = stack
        self.stack.restart(&self.journal, pool.size)

    def __dealloc__(self):
        free(self.journal.proof)

    def run(self, long long work, long long nodes):
        """Search for about this much work and at most this many nodes. Returns what it used."""
        self.journal.work, self.journal.work_limit = 0, work
        self.journal.nodes, self.journal.node_limit = 0, nodes
        self.judge.read_pool()
        with nogil:
            self.search()
        if self.journal.out_of_memory:
            raise MemoryError("The search could not allocate room for its proof.")
        return self.journal.work, self.journal.nodes

    def take_proof(self):
        """The proof written since the last call."""
        proof = PyBytes_FromStringAndSize(<char*>self.journal.proof, self.journal.length)
        self.journal.length = 0
        return proof

    def stop_recording(self):
        self.journal.recording = False

    def trail(self):
        """The way to the next node; its pending entries are the rest of the work."""
        return tuple([self.journal.trail[i] for i in range(self.journal.depth)])

    def root_seed(self):
        """The witness of the first relaxed node, or None."""
        if self.examiner.seed[0] > 0:
            return [self.examiner.seed[i] for i in range(1 + 2 * self.data.n_columns)]

    @property
    def root_bound(self):
        """The relaxation's latest value at the root."""
        return self.examiner.root_bound

    def remaining_seed(self):
        """A witness that suits all that is still to be searched, or None."""
        if self.stack.base == 0 and self.stack.kind(0) == GRAM:
            if (<Node>self.stack.at(0)).relaxed:
                (<DiagonalNode>self.stack.at(0)).save_to(self.examiner.seed)
        return self.root_seed()

    def experience(self):
        """What bound="auto" has learnt."""
        return self.examiner.policy.experience()

    cdef int search(self) except -1 nogil:
        cdef PyObject* node
        while not (self.finished or out_of_work(&self.journal)):
            node = self.stack.at(self.stack.top)
            if (<Node>node).position < self.journal.depth:
                self.descend(<Node>node)
            elif (<Node>node).visits == 0 and exhausted(&self.journal):
                break
            elif self.examiner.step(<Node>node) == CLOSED and not self.judge.done:
                self.examiner.policy.node_closed()
                self.backtrack()
        return 0

    cdef int descend(self, Node node) except -1 nogil:
        """Apply the next entry of the trail, saving the node if a sibling will need it."""
        cdef int entry = self.journal.trail[node.position]
        if not entry & PENDING:
            return node.apply(entry)
        if not node.settled and self.examiner.prepare(node):
            return 0
        self.stack.push_copy(node.budget > 2 or entry & DROP)
        cdef PyObject* child = self.stack.at(self.stack.top)
        (<Node>child).visits, (<Node>child).settled = 0, False
        return (<Node>child).apply(entry)

    cdef int backtrack(self) except -1 nogil:
        """Move to the deepest pending sibling, or finish."""
        cdef Journal* journal = &self.journal
        while journal.depth and not journal.trail[journal.depth - 1] & PENDING:
            journal.depth -= 1
        if journal.depth == 0:
            self.finished = True
            return 0
        journal.trail[journal.depth - 1] ^= PENDING | DROP
        if journal.witness_position > journal.depth:
            journal.witness_written = 0
        if not self.stack.pop_to(journal.depth - 1):
            self.stack.restart(journal, self.judge.size)
        cdef PyObject* node = self.stack.at(self.stack.top)
        (<Node>node).visits, (<Node>node).settled = 0, False
        return 0
