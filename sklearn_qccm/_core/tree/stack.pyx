"""The nodes saved along the current path, within a fixed amount of memory.

When the stack is full the shallowest node is overwritten. The trail can rebuild it from the root.
"""

from ..bounds.diagonal_node cimport DiagonalNode
from ..arithmetic.factor_node cimport FactorNode
from ..arithmetic.node cimport Node
from ..bounds.ridge_node cimport RidgeNode

cdef double MOST_DOUBLES = 1 << 25


cdef class NodeStack:
    """All the large arrays of a search. One Tree after another may use the same stack."""

    def __init__(self, Data data):
        self.data = data
        self.scratch, self.frames = Scratch(), Scratch()
        self.memory = Memory()
        self.owned = []
        cdef double p = data.n_columns + 1
        cdef double largest = p * (2 * data.n_rows + 32) + 4 * min(p, 4096) ** 2 * (
            data.dual != NULL or data.ridge != NULL)
        self.capacity = <int>max(2, min(MOST_DOUBLES / largest, data.n_units + 2))
        self.memory.reserve(<void**>&self.nodes, 2 * self.capacity * sizeof(PyObject*))
        self.memory.ints(&self.kinds, self.capacity)

    cdef PyObject* node(self, int level, int kind) except NULL nogil:
        cdef int index = 2 * (level % self.capacity) + kind
        if self.nodes[index] == NULL:
            self.create(index, kind)
        return self.nodes[index]

    cdef int create(self, int index, int kind) except -1 with gil:
        factor = FactorNode if self.data.ridge == NULL else RidgeNode
        new = (DiagonalNode if kind == GRAM else factor)(self.data, self.scratch)
        self.owned.append(new)
        self.nodes[index] = <PyObject*>new
        return 0

    cdef PyObject* at(self, int level) noexcept nogil:
        return self.nodes[2 * (level % self.capacity) + self.kind(level)]

    cdef int kind(self, int level) noexcept nogil:
        return self.kinds[level % self.capacity]

    cdef int restart(self, Journal* journal, int budget) except -1 nogil:
        self.base = self.top = 0
        self.kinds[0] = FACTOR
        cdef PyObject* root = self.node(0, FACTOR)
        return (<FactorNode>root).load_root(journal, budget)

    cdef int push_copy(self, bint will_drop) except -1 nogil:
        cdef int kind = self.kind(self.top)
        cdef PyObject* parent = self.at(self.top)
        cdef PyObject* child = self.node(self.top + 1, kind)
        self.top += 1
        self.base = max(self.base, self.top - self.capacity + 1)
        self.kinds[self.top % self.capacity] = kind
        return (<Node>child).copy(<Node>parent, will_drop)

    cdef bint pop_to(self, int position) noexcept nogil:
        """Discard the nodes past a position on the trail. False if none is left."""
        while self.top >= self.base and (<Node>self.at(self.top)).position > position:
            self.top -= 1
        return self.top >= self.base
