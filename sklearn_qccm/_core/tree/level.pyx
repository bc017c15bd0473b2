"""A node together with its bound, and the phases that the examiner takes them through."""

from ..bounds.bound cimport are_alike
from .journal cimport DROP


cdef class Level:
    def __init__(self, Node node, Bound bound):
        self.node, self.bound = node, bound
        self.factor = node if isinstance(node, FactorNode) else None
        self.gram = node if isinstance(node, GramNode) else None

    cdef void notify(self, Event event) noexcept nogil:
        if event == REACHED:
            self.phase = NEW
        elif event == COUNTED or event == RESHAPED:
            self.phase = CHOOSING
        elif event == BOUND_GOES_ON:
            self.phase = TIGHTENING
        else:
            self.phase = SPLITTING

    cdef int apply(self, int entry) except -1 nogil:
        """Keep or drop the unit of a trail entry."""
        cdef int unit = entry // 4, column
        for column in range(self.node.data.starts[unit], self.node.data.starts[unit + 1]):
            self.bound.before_decision(self.node.slots[column], entry & DROP)
            self.node.decide_column(column, entry & DROP)
        self.node.finish_unit(unit, entry & DROP)
        self.position += 1
        return 0

    cdef int copy(self, Level other, bint will_drop) except -1 nogil:
        self.position, self.witness = other.position, other.witness
        self.node.copy(other.node, will_drop)
        return self.bound.copy(other.bound)

    cdef int convert(self, Level other, double threshold) except -1 nogil:
        """Take over a measured node in Gram arithmetic. False if too much would be lost."""
        if not self.gram.convert(other.factor, threshold):
            return False
        self.position = other.position
        self.bound.reset()
        if other.bound.has_start and are_alike(self.bound, other.bound):
            self.bound.start_from(other.bound)
        self.notify(RESHAPED)
        return True
