"""A node of the search: which units are kept, dropped and free, and what arithmetic must supply."""

from libc.string cimport memcpy

from ..tree.journal cimport DROP


cdef class Node:
    def __init__(self, Data data, Scratch scratch):
        self.data = data
        self.scratch = scratch
        self.memory = Memory()
        self.memory.ints(&self.state, data.n_units)
        self.memory.ints(&self.free, data.n_units)
        self.memory.ints(&self.columns, data.n_columns)
        self.memory.ints(&self.slots, data.n_columns)
        self.memory.doubles(&self.cost, data.n_units)
        self.memory.doubles(&self.gain, data.n_units)
        self.memory.doubles(&self.bound_if_kept, data.n_units)
        self.memory.doubles(&self.bound_if_dropped, data.n_units)
        self.memory.doubles(&self.block, <size_t>data.widest * data.widest)
        self.memory.doubles(&self.block_vector, data.widest)

    cdef void copy_lists(self, Node other) noexcept nogil:
        self.journal = other.journal
        self.position, self.visits, self.settled = other.position, other.visits, other.settled
        self.budget, self.n_free, self.m = other.budget, other.n_free, other.m
        self.floor, self.residual, self.margin = other.floor, other.residual, other.margin
        self.relaxed, self.witness, self.bound = other.relaxed, other.witness, other.bound
        memcpy(self.state, other.state, self.data.n_units * sizeof(int))
        memcpy(self.free, other.free, self.n_free * sizeof(int))
        memcpy(self.columns, other.columns, self.m * sizeof(int))
        memcpy(self.slots, other.slots, self.data.n_columns * sizeof(int))

    cdef int apply(self, int entry) except -1 nogil:
        """Keep or drop the unit of a trail entry."""
        cdef int unit = entry // 4, column, slot, i = 0
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            slot = self.slots[column]
            if entry & DROP:
                self.drop_slot(slot)
            else:
                self.keep_slot(slot)
            self.m -= 1
            self.columns[slot] = self.columns[self.m]
            self.slots[self.columns[slot]] = slot
        while self.free[i] != unit:
            i += 1
        self.n_free -= 1
        self.free[i] = self.free[self.n_free]
        self.state[unit] = DROPPED if entry & DROP else KEPT
        self.budget -= self.state[unit] == KEPT
        self.position += 1
        self.journal.work += 20 + i // 2
        return 0

    # Each kind of node supplies the rest.

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        """Become a copy of a node of the same kind. What only drops need may be left out."""
        raise NotImplementedError

    cdef int keep_slot(self, int slot) except -1 nogil:
        """Keep one column, and move the last slot into its place."""
        raise NotImplementedError

    cdef void drop_slot(self, int slot) noexcept nogil:
        """Drop one column, and move the last slot into its place."""

    cdef int measure(self) except -1 nogil:
        """Set floor, residual, cost and gain."""
        raise NotImplementedError

    cdef bint can_relax(self) noexcept nogil:
        return False

    cdef int tighten(self, double limit) except -1 nogil:
        """Take one ascent step on the relaxation. Returns whether another looks worthwhile."""
        raise NotImplementedError

    cdef void measure_children(self) noexcept nogil:
        """Set bound_if_kept and bound_if_dropped."""

    cdef void write_witness(self) noexcept nogil:
        """Put the relaxation's witness into the proof."""
