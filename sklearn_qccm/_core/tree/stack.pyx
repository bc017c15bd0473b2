"""The levels saved along the current path, within a fixed amount of memory.

When the stack is full the shallowest level is overwritten. The trail can rebuild it from the root.
"""

from libc.string cimport memset

from ..arithmetic.factor_node cimport FactorNode
from ..arithmetic.gram_node cimport GramNode
from ..arithmetic.lazy_node cimport LazyNode
from ..arithmetic.node cimport MOST_GRAM_COLUMNS
from .level cimport REACHED, Level

from ..bounds.strategy import Bounds

cdef double MOST_DOUBLES = 1 << 25


cdef class NodeStack:
    def __init__(self, Data data):
        self.data, self.merged = data, data.merged() if data.n_copies > 1 else data
        self.scratch, self.frames = Scratch(), Scratch()
        self.memory = Memory()

    cdef int follow(self, strategy) except -1:
        """Give every level from now on the bounds of this strategy."""
        cdef double p = self.data.n_columns + 1, largest = 4 * p
        if self.bounds is not None and self.bounds.strategy == strategy:
            return 0
        self.bounds, self.owned = Bounds(strategy, self.data), []
        self.gram_data = self.merged if self.bounds.merges_targets else self.data
        if not strategy.is_lazy:
            largest = p * (2 * self.data.n_rows + 32) + 4 * min(p, 2 * MOST_GRAM_COLUMNS) ** 2 * (
                self.data.dual != NULL or self.data.ridge != NULL)
        self.capacity = <int>max(2, min(MOST_DOUBLES / largest, self.data.n_units + 2))
        self.memory.reserve(<void**>&self.levels, 2 * self.capacity * sizeof(PyObject*))
        self.memory.ints(&self.in_gram, self.capacity)
        memset(self.levels, 0, 2 * self.capacity * sizeof(PyObject*))
        self.n_users += 1
        return 0

    cdef object new_level(self, bint in_gram):
        if self.bounds.strategy.is_lazy:
            node = LazyNode(self.data, self.scratch)
            return Level(node, self.bounds.for_any_node(node))
        data = self.gram_data if in_gram else self.data
        node = (GramNode if in_gram else FactorNode)(data, self.scratch)
        bound = self.bounds.for_gram_node(node) if in_gram else self.bounds.for_any_node(node)
        return Level(node, bound)

    cdef int create(self, int index, bint in_gram) except -1 with gil:
        new = self.new_level(in_gram)
        self.owned.append(new)
        self.levels[index] = <PyObject*>new
        return 0

    cdef PyObject* level(self, int height, bint in_gram) except NULL nogil:
        cdef int index = 2 * (height % self.capacity) + in_gram
        if self.levels[index] == NULL:
            self.create(index, in_gram)
        return self.levels[index]

    cdef PyObject* at(self, int height) noexcept nogil:
        cdef int place = height % self.capacity
        return self.levels[2 * place + self.in_gram[place]]

    cdef int restart(self, Meter* meter, int budget, const Account* account) except -1 nogil:
        self.base = self.top = 0
        self.in_gram[0] = False
        cdef PyObject* root = self.level(0, False)
        (<Level>root).position = 0
        (<Level>root).notify(REACHED)
        (<Level>root).bound.reset()
        (<Level>root).node.open_account(account)
        return (<Level>root).node.load_root(meter, budget)

    cdef int push_copy(self, bint will_drop) except -1 nogil:
        cdef bint in_gram = self.in_gram[self.top % self.capacity]
        cdef PyObject* parent = self.at(self.top)
        cdef PyObject* child = self.level(self.top + 1, in_gram)
        self.top += 1
        self.base = max(self.base, self.top - self.capacity + 1)
        self.in_gram[self.top % self.capacity] = in_gram
        return (<Level>child).copy(<Level>parent, will_drop)

    cdef int move_to_gram(self, double threshold) except -1 nogil:
        """Put the top level into Gram arithmetic, if that is safe."""
        cdef PyObject* old = self.at(self.top)
        cdef PyObject* new = self.level(self.top, True)
        cdef int m = (<Level>old).node.m
        if (<Level>new).convert(<Level>old, threshold):
            self.in_gram[self.top % self.capacity] = True
            return True
        (<Level>old).factor.retry_gram_at = m - 1 - m // 8
        return False

    cdef bint pop_to(self, int position) noexcept nogil:
        """Discard the levels past a position on the trail. False if none is left."""
        while self.top >= self.base and (<Level>self.at(self.top)).position > position:
            self.top -= 1
        return self.top >= self.base
