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
        """Keep or drop the unit of a trail entry, or change the account as it says."""
        cdef int unit = entry // 4, column
        self.position += 1
        if unit >= self.node.data.n_units:
            return self.apply_to_account(unit - self.node.data.n_units - 1, entry & DROP)
        for column in range(self.node.data.starts[unit], self.node.data.starts[unit + 1]):
            self.bound.before_decision(self.node.slots[column], entry & DROP)
            self.node.decide_column(column, entry & DROP)
        self.node.finish_unit(unit, entry & DROP)
        return 0

    cdef int apply_to_account(self, int total, bint is_above) except -1 nogil:
        if total < 0:
            self.node.start_counting()
            self.bound.discard()
            self.notify(RESHAPED)
        elif is_above:
            self.node.account.lo = max(self.node.account.lo, total + 1)
        else:
            self.node.account.hi = min(self.node.account.hi, total)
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
