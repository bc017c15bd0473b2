"""The count and scan leaves of a priced node."""

cimport cython

from .chain cimport Level
from .duals cimport vector
from .path cimport FREE, KEPT

from ..tariff import fails


@cython.final
cdef class TotalTests:
    def __init__(self, Ledger ledger not None, tariff, Duals duals, QuickTests quick not None):
        self.path, self.ledger, self.tariff = ledger.path, ledger, tariff
        self.duals, self.quick = duals, quick

    cdef int least_total(self) noexcept nogil:
        return max(self.path.lo, self.ledger.spent())

    cdef int most_units(self, leaves) except -2 nogil:
        """That a subset here can have beside the kept ones; -1 if there is no subset."""
        if self.least_total() > self.path.hi:
            return -1
        if not self.ledger.needs_duals():
            self.ledger.weigh(None, NULL)
        elif self.duals is None:
            self.weigh_afresh(leaves)
        else:
            self.ledger.weigh(self.duals, self.duals.current())
        return self.ledger.most_units(self.path.hi - self.ledger.spent())

    cdef int weigh_afresh(self, leaves) except -1 with gil:
        state, _ = self.path.node_at(self.path.depth)
        basis = leaves.basis_of((), state) if leaves.could_have_duals(state) else None
        cdef Duals duals = None if basis is None else Duals(self.path, basis)
        self.ledger.weigh(duals, NULL if duals is None else duals.levels)
        return 0

    cdef int count(self, leaves) except -1 nogil:
        """No total can be reached, or all the units together miss the highest limit."""
        cdef int lo = self.least_total()
        cdef double limit = self.ledger.limit(lo)
        cdef Level* level
        if lo > self.path.hi or limit <= 0 or lo > self.ledger.most_total():
            return True
        if self.duals is not None:
            level = self.duals.current()
            if self.duals.least_norm(level, level.loss,
                                     vector(self.duals, level, level.count)) > limit:
                return True
        with gil:
            self.n_fresh += 1
            state, _ = self.path.node_at(self.path.depth)
            return leaves.at_limit(limit).count(state, self.path.n_units)

    cdef int scan(self, leaves) except -1 nogil:
        """At most one more unit can be kept, and every choice fails."""
        cdef int most = self.most_units(leaves), lo = self.least_total(), place = 0, unit, total
        if most != 0 and most != 1:
            return most < 0
        cdef bint is_quick = self.quick.find_free()
        if not ((is_quick and self.fails_quickly(-1, lo)) or self.fails_afresh(leaves, -1, lo)):
            return False
        for unit in range(self.path.n_units if most else 0):
            if self.path.state[unit] != FREE or not self.ledger.widths[unit]:
                continue
            place += 1  # The level lists the same units, in the same order.
            total = max(lo, self.ledger.spent() + self.ledger.weights[unit])
            if total > self.path.hi or (is_quick and self.fails_quickly(place - 1, total)):
                continue
            total = max(total, self.ledger.spent_with(unit))
            if total > self.path.hi or (is_quick and self.fails_quickly(place - 1, total)):
                continue
            if not self.fails_afresh(leaves, unit, total):
                return False
        return True

    cdef bint fails_quickly(self, int place, int total) except -1 nogil:
        """The kept units, with the level's free unit at this place unless it is -1."""
        if self.ledger.limit(total) <= 0:
            return True
        self.quick.use_limit(self.ledger.limit(total))
        if place < 0:
            return self.quick.rows_fail(self.quick.rows, 0)
        return place < self.quick.n_units and self.quick.units_fail(place, place)

    cdef int fails_afresh(self, leaves, int unit, int total) except -1 with gil:
        self.n_fresh += 1
        state, _ = self.path.node_at(self.path.depth)
        if unit >= 0:
            state[unit] = KEPT
        return fails(leaves, self.tariff, state, total)
