"""Which subsets are allowed: those that hold every forced unit."""

from .arithmetic.data cimport Data


cdef class Rules:
    def __init__(self, Data data):
        self.memory, self.n_forced = Memory(), len(data.problem.forced)
        self.memory.ints(&self.forced, self.n_forced)
        for i, unit in enumerate(data.problem.forced):
            self.forced[i] = unit

    cdef bint allows(self, const int* is_chosen) noexcept nogil:
        """`is_chosen` is by unit."""
        cdef int i
        for i in range(self.n_forced):
            if not is_chosen[self.forced[i]]:
                return False
        return True
