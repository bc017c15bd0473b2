"""Nodes without arithmetic, for the ridge bound."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from .data cimport Data
from .memory cimport Scratch
from .meter cimport Meter
from .node cimport FREE


cdef class LazyNode(Node):
    def __init__(self, Data data, Scratch scratch):
        super().__init__(data, scratch)
        self.memory.ints(&self.kept, data.n_units)

    cdef int load_root(self, Meter* meter, int budget) except -1 nogil:
        cdef double least = INFINITY
        cdef int i
        self.meter, self.budget, self.n_kept = meter, budget, 0
        self.n_free, self.m = self.data.n_units, self.data.n_columns
        for i in range(self.n_free):
            self.state[i], self.free[i] = FREE, i
        for i in range(self.m):
            least = min(least, self.data.diagonal[i])
        # No subset's coefficients are longer than this.
        self.margin = 2 * self.data.backward_error * (1 + 1 / sqrt(least))
        meter.work += 2 * self.m
        return 0

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        self.copy_units(other)
        self.n_kept = (<LazyNode>other).n_kept
        memcpy(self.kept, (<LazyNode>other).kept, self.n_kept * sizeof(int))
        self.meter.work += 100 + self.data.n_units // 4
        return 0

    cdef int decide_column(self, int column, bint dropped) except -1 nogil:
        self.m -= 1
        return 0

    cdef void finish_unit(self, int unit, bint dropped) noexcept nogil:
        Node.finish_unit(self, unit, dropped)
        self.kept[self.n_kept] = unit
        self.n_kept += not dropped

    cdef bint can_afford(self, int unit) noexcept nogil:
        return self.budget > 0 and self.charge(unit) <= self.room()

    cdef double room(self) noexcept nogil:
        return self.budget if self.account.is_counting else self.account.hi - self.account.spent

    cdef double charge(self, int unit) noexcept nogil:
        return 1 if self.account.is_counting else self.weight[unit]

    cdef void remove_barred(self) noexcept nogil:
        """After their states have been set."""
        cdef int count = 0, i, unit
        self.m = 0
        for i in range(self.n_free):
            unit = self.free[i]
            if self.state[unit] == FREE:
                self.free[count] = unit
                self.m += self.data.starts[unit + 1] - self.data.starts[unit]
                count += 1
        self.n_free = count
