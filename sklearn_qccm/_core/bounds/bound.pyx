"""What every kind of bound supplies. strategy.py lists the kinds."""

from libc.math cimport INFINITY


cdef class Bound:
    def __init__(self, Node node):
        self.node, self.data, self.memory = node, node.data, Memory()
        self.memory.doubles(&self.if_kept, self.data.n_units)
        self.memory.doubles(&self.if_dropped, self.data.n_units)
        self.reset()

    cdef bint is_proved(self) noexcept nogil:
        return self.value > -INFINITY

    cdef void discard(self) noexcept nogil:
        """Give up the value. The witness stays as a start."""
        self.value = self.estimate = -INFINITY

    cdef void reset(self) noexcept nogil:
        self.discard()
        self.has_start = False

    cdef double target(self, double threshold) noexcept nogil:
        """What the value must pass to close the node, given the highest of its thresholds."""
        cdef int hi = self.node.account.hi, total
        if self.node.account.is_counting:
            return threshold
        if self.node.account.cutoffs == NULL:
            return threshold - self.price * (self.total - hi)
        cdef double target = -INFINITY
        for total in range(self.node.account.lo, hi + 1):
            target = max(target, self.node.threshold_at(total) - self.price * (self.total - total))
        return target

    cdef double value_at(self, int total, double threshold) noexcept nogil:
        """For the subsets of a priced node that have this total."""
        return self.value + self.price * (self.total - total)

    # Each kind of bound supplies the rest.

    def save_start(self):
        """The start as bytes, for another search of the same problem; or None."""

    def load_start(self, bytes start):
        """It is only a hint: tighten() tests it."""

    cdef int start_from(self, Bound other) except -1 nogil:
        """Take the witness of a bound of the same kind, from any node, as a start."""
        return 0

    cdef void loosen(self) noexcept nogil:
        """The start comes from another size or cutoff, so the ascent has further to go."""

    cdef int copy(self, Bound other) except -1 nogil:
        """The node has just become a copy of the other's."""
        self.reset()
        return self.start_from(other) if other.has_start else 0

    cdef void before_decision(self, int slot, bint dropped) noexcept nogil:
        """The node is about to keep or drop this column."""
        self.discard()

    cdef bint is_available(self) noexcept nogil:
        """Whether it can bound this node, and for less than trying every subset would cost."""
        return False

    cdef bint takes_costs(self) noexcept nogil:
        """Whether it can bound a priced node."""
        return False

    cdef bint needs_a_budget(self) noexcept nogil:
        """Whether it says nothing of a node that has room for all its free units."""
        return True

    cdef double expected_work(self) noexcept nogil:
        """Of an ascent at this node, given a start."""
        return 0

    cdef int tighten(self, double threshold) except -1 nogil:
        """Take one step of the ascent. Returns whether another looks worthwhile."""
        raise NotImplementedError

    cdef int measure_children(self) except -1 nogil:
        """Set if_kept and if_dropped, while the value is proved and not above the threshold."""
        raise NotImplementedError

    cdef int attained_by(self, int* units, double* norm) noexcept nogil:
        """List free units, within the budget, whose fit is the node's best; and give its norm.

        Returns their number, or -1 if it knows of none.
        """
        return -1

    cdef bint beats_a_scan(self) noexcept nogil:
        """Whether branching on it should cost less than trying every pair or triple."""
        return False

    cdef int choose_branch(self) except -2 nogil:
        """The free unit that would raise this bound most, or -1 to leave that to the tree."""
        return -1

    cdef bint prefers_to_drop(self, int unit) noexcept nogil:
        """Whether the child without the unit is the more likely to hold a good subset."""
        return self.is_proved() and self.if_kept[unit] > self.if_dropped[unit]

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        """Put the witness of the proved value into the proof."""
