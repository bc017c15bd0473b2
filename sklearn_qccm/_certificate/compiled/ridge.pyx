"""The sparse ridge witness. docs/certificate-format.md has the steps."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from .blas cimport add_multiple, dot
from .path cimport DROPPED, FREE, KEPT
from .reader cimport COUNT_LEAF, SCAN_LEAF, WITNESS_LEAF
from .room cimport doubles, doubles_from, ints, ints_from, room

import numpy as np

from ..algebra import SHARE
from ..claim import Refuted
from ..ridge import check_spare, singles_fail, stored_columns
from ..system import BACKWARD_ERROR
from ..tariff import fails

cdef double LEEWAY = 1 + SHARE, PRODUCT_ERROR = BACKWARD_ERROR
cdef double DEFLATION = 2e-12  # of the terms of the bound


cdef void* address(list owner, array) except NULL:
    """Of a contiguous array, which is not copied."""
    owner.append(array if array.size else np.zeros(1))
    return <void*><size_t>owner[len(owner) - 1].ctypes.data


@cython.final
cdef class RidgeTests:
    def __init__(self, Path path not None, Reader witness not None, leaves, Ledger ledger, tariff):
        cdef list arrays = []
        system, columns, count = leaves.system, leaves.root.columns, path.n_columns
        self.arrays, self.path, self.witness = arrays, path, witness
        self.ledger, self.tariff, self.height = ledger, tariff, len(system.y)
        stored = stored_columns(leaves)
        if len(stored) == 1:
            self.dense = <double*>address(arrays, stored[0])
        else:
            self.values = <double*>address(arrays, stored[0])
            self.rows = <int*>address(arrays, stored[1])
            self.starts = <int64_t*>address(arrays, stored[2])
            self.shifts = doubles_from(arrays, stored[3])
            self.along = doubles_from(arrays, stored[4])
        self.target, self.u = doubles_from(arrays, system.y), doubles(arrays, self.height)
        self.penalties = doubles_from(arrays, np.zeros(count) if system.ridge is None
                                      else system.ridge)
        constraints = system.constraints
        self.signs = ints_from(arrays, np.zeros(count) if constraints is None
                               else (constraints.high == 0) + 2 * (constraints.low == 0))
        self.is_counted = ints_from(arrays, np.bincount(columns, minlength=count))
        units = leaves.unit_of[columns]
        self.members = ints_from(arrays, columns)
        self.first_of = ints_from(arrays, np.searchsorted(units, np.arange(path.n_units + 1)))
        present = np.flatnonzero(np.bincount(units))
        self.open = ints_from(arrays, present)
        self.barrings = <Barring*>room(arrays, (path.capacity + 2) * sizeof(Barring))
        self.barrings[0], self.n_barrings = Barring(0, len(present), path.serials[0]), 1
        self.x, self.scores = doubles(arrays, count), doubles(arrays, path.n_units)
        self.listed = ints(arrays, count)
        self.scored_by = <long long*>room(arrays, path.n_units * sizeof(long long))

    cdef int evaluate(self, leaves, double limit) except -1 nogil:
        """The witness stands at the path's node. It bars the units that cannot be kept below."""
        cdef int count = self.n_open(), n_left = 0, i, unit
        if self.witness.spare:
            with gil:
                check_spare(leaves, self.witness.spare)
        for i in range(self.n_listed):
            self.x[self.listed[i]] = 0
        self.n_listed = self.witness.count
        memcpy(self.listed, self.witness.columns, self.n_listed * sizeof(int))
        for i in range(self.witness.count):
            if not self.is_counted[self.witness.columns[i]]:
                with gil:
                    raise Refuted("A ridge witness names a column that does not count.")
            self.x[self.witness.columns[i]] = self.witness.values[i]
        self.position, self.serial = self.path.depth, self.path.serials[self.path.depth]
        self.is_valid, self.n_witnesses = True, self.n_witnesses + 1
        self.find_residual()
        cdef double slack = self.slack(limit), left = self.find_room()
        for i in range(count):
            unit = self.open[i]
            if self.is_candidate(unit, left) and not (1 - DEFLATION) * (
                    self.witness.price * self.charge(unit) - self.score(unit)) > slack:
                self.open[i], self.open[n_left] = self.open[n_left], unit
                n_left += 1
        self.n_barrings += self.barrings[self.n_barrings - 1].position < self.position
        self.barrings[self.n_barrings - 1] = Barring(self.position, n_left, self.serial)
        return 0

    cdef int find_residual(self) noexcept nogil:
        cdef double square = 0, shift = 0, x
        cdef size_t column
        cdef int64_t place
        cdef int i
        memcpy(self.u, self.target, self.height * sizeof(double))
        for i in range(self.witness.count):
            column, x = self.witness.columns[i], self.witness.values[i]
            square += x * x
            if self.dense != NULL:
                add_multiple(self.u, -x, self.dense + column * self.height, self.height)
                continue
            shift += x * self.shifts[column]
            for place in range(self.starts[column], self.starts[column + 1]):
                self.u[self.rows[place]] -= x * self.values[place]
        if self.dense == NULL:
            add_multiple(self.u, shift, self.along, self.height)
            self.u_along = dot(self.u, self.along, self.height)
        cdef double twice = 2 * dot(self.u, self.target, self.height)
        cdef double own = dot(self.u, self.u, self.height)
        self.error, square = PRODUCT_ERROR * (1 + sqrt(square)), self.witness.spare * square
        self.constant = (twice - own + square - 2 * self.error * (1 + sqrt(own))
                         - DEFLATION * (fabs(twice) + own + square))
        self.path.work += <double>self.height * (3 + self.witness.count)
        return 0

    cdef double score(self, int unit) noexcept nogil:
        cdef double total = 0, pull
        cdef size_t column
        cdef int64_t place
        cdef int i
        if self.scored_by[unit] == self.n_witnesses:
            return self.scores[unit]
        for i in range(self.first_of[unit], self.first_of[unit + 1]):
            column = self.members[i]
            if self.dense != NULL:
                pull = dot(self.dense + column * self.height, self.u, self.height)
                self.path.work += 2 * self.height
            else:
                pull = -self.shifts[column] * self.u_along
                for place in range(self.starts[column], self.starts[column + 1]):
                    pull += self.values[place] * self.u[self.rows[place]]
                self.path.work += 30 + 4 * (self.starts[column + 1] - self.starts[column])
            pull += self.witness.spare * self.x[column]
            pull = 0 if self.signs[column] & (1 if pull > 0 else 2) else fabs(pull)
            total += (pull + self.error) ** 2 / (self.penalties[column] + self.witness.spare)
        self.is_valid &= total < INFINITY
        self.scores[unit], self.scored_by[unit] = total, self.n_witnesses
        return total

    cdef int n_open(self) noexcept nogil:
        """At the path's node."""
        while not self.path.passes(self.barrings[self.n_barrings - 1].position,
                                   self.barrings[self.n_barrings - 1].serial):
            self.n_barrings -= 1
        return self.barrings[self.n_barrings - 1].n_open

    cdef double find_room(self) noexcept nogil:
        return self.path.budget if self.path.is_counting else self.path.hi - self.ledger.spent()

    cdef double charge(self, int unit) noexcept nogil:
        return 1 if self.path.is_counting else self.ledger.least[unit]

    cdef bint is_candidate(self, int unit, double left) noexcept nogil:
        return self.path.state[unit] == FREE and self.path.budget > 0 and self.charge(unit) <= left

    cdef double slack(self, double limit) noexcept nogil:
        """What the bound lacks at the path's node. `limit` is for a counting one."""
        cdef double price = self.witness.price, left = self.find_room()
        cdef double taken = 0, lacking = -INFINITY
        cdef int i, unit, total
        for i in range(self.path.depth):
            unit = self.path.steps[i].unit
            if self.path.steps[i].decision == KEPT:
                taken += self.score(unit)
        for i in range(self.n_open()):
            unit = self.open[i]
            if self.is_candidate(unit, left):
                taken += max(self.score(unit) - price * self.charge(unit), 0)
        self.path.work += 5 * (self.path.depth + self.n_open())
        if not self.is_valid:
            return INFINITY
        if self.path.is_counting:
            return limit * limit * LEEWAY - self.constant + (taken + price * left) * (1 + DEFLATION)
        cdef int lo = max(self.path.lo, self.ledger.spent())
        for total in range(self.ledger.first_total(lo), self.path.hi + 1):
            limit = self.ledger.limit(total)
            if limit > 0:
                lacking = max(lacking, limit * limit * LEEWAY - self.constant + (1 + DEFLATION) * (
                    taken + price * (total - self.ledger.spent())))
        return lacking

    cdef int holds(self, leaves, int kind, double limit) except -1 nogil:
        """Any leaf but a rule's."""
        cdef int lo = 0 if self.path.is_counting else max(self.path.lo, self.ledger.spent())
        if not self.path.is_counting and (lo > self.path.hi or self.ledger.limit(lo) <= 0):
            return True
        if kind != WITNESS_LEAF:
            return self.holds_afresh(leaves, kind)
        return (self.n_witnesses and self.path.passes(self.position, self.serial)
                and self.slack(limit) < 0)

    cdef int holds_afresh(self, leaves, int kind) except -1 with gil:
        """A count or a scan, without the units that are barred or cannot be afforded."""
        cdef double left = self.find_room()
        cdef int n_free = 0, i
        state, budget = self.path.node_at(self.path.depth)
        cdef signed char[::1] states = state
        state[state == FREE] = DROPPED
        for i in range(self.n_open()):
            if self.is_candidate(self.open[i], left):
                states[self.open[i]], n_free = FREE, n_free + 1
        self.n_fresh += 1
        if not self.path.is_counting:
            total = max(self.path.lo, self.ledger.spent())
            if n_free:
                return leaves.at_limit(self.ledger.limit(total)).count(state, self.path.n_units)
            return fails(leaves, self.tariff, state, total)
        if kind == COUNT_LEAF or not n_free:
            return leaves.count(state, budget)
        if kind != SCAN_LEAF:
            return False
        return singles_fail(leaves, state) if budget == 1 else leaves.scan(state, budget)
