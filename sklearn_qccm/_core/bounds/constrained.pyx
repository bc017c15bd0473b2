"""The floor under the constraints: no subset fits better than all of a node's units together.

It knows nothing of the budget. But signs leave few columns in that fit, also on wide data, where
the plain floor is zero. The search branches on those, and each drop raises the floor.
"""

from libc.string cimport memcpy

from ..arithmetic.node cimport DROPPED
from .proof cimport CONSTRAINED_WITNESS, Proof, write

cdef long long STEP_WORK = 20_000_000  # a long fit pauses, so that a time limit is noticed


cdef class ConstrainedBound(Bound):
    def __init__(self, node):
        super().__init__(node)
        self.fit = ActiveSet(self.data, uses_own_noise=False)
        self.memory.doubles(&self.costs, self.data.n_units)

    cdef int start_from(self, Bound other) except -1 nogil:
        self.has_start, self.has_costs = True, (<ConstrainedBound>other).has_costs
        memcpy(self.costs, (<ConstrainedBound>other).costs, self.data.n_units * sizeof(double))
        return self.fit.copy((<ConstrainedBound>other).fit)

    cdef bint is_available(self) noexcept nogil:
        return True

    cdef bint takes_costs(self) noexcept nogil:
        return True

    cdef bint needs_a_budget(self) noexcept nogil:
        return False

    cdef int tighten(self, double threshold) except -1 nogil:
        cdef int unit
        if not self.has_start:
            self.fit.clear()
        for unit in range(self.data.n_units):
            if self.node.state[unit] == DROPPED:
                self.fit.exclude(unit)
            else:
                self.fit.admit(unit)
        self.has_start = True
        self.has_costs &= self.fit.is_solved
        cdef bint is_done = self.fit.solve(STEP_WORK)
        self.node.meter.work += self.fit.work + 2 * self.data.n_units
        self.fit.work = 0
        cdef double norm = max(self.fit.low - self.data.floor_error, 0)
        if is_done:
            self.value = self.estimate = norm * norm
        return not is_done

    cdef int measure_children(self) except -1 nogil:
        cdef int i
        for i in range(self.node.n_free):
            self.if_kept[self.node.free[i]] = self.if_dropped[self.node.free[i]] = self.value
        return 0

    cdef int attained_by(self, int* units, double* norm) noexcept nogil:
        cdef int i, count = 0
        if not self.is_proved():
            return -1
        for i in range(self.node.n_free):
            if self.fit.use_of(self.node.free[i]):
                units[count] = self.node.free[i]
                count += 1
        norm[0] = self.fit.norm if self.fit.low else 0
        return count if count <= self.node.budget else -1

    cdef bint beats_a_scan(self) noexcept nogil:
        """Branching tries about the fit's own columns, where a scan tries them all."""
        cdef double m = self.node.m, rows = self.data.n_rows, used = self.fit.basis.size
        cdef double scan = m * m * (rows / 14 + (m / 18 if self.node.budget > 2 else 0))
        cdef double branching = 4 * m * rows * used * (used if self.node.budget > 2 else 1)
        return self.value > 0 and branching < scan

    cdef void measure_costs(self) noexcept nogil:
        """Among the moving columns alone. Where they interpolate, size is the better guide."""
        cdef int size = self.fit.basis.size, unit, place, column
        for unit in range(self.data.n_units):
            self.costs[unit] = self.fit.use_of(unit) ** 2
        for place in range(size if self.value > 0 else 0):
            column = self.fit.basis.columns[place]
            unit = self.data.unit_of[column]
            if self.data.starts[unit + 1] - self.data.starts[unit] == 1:
                self.costs[unit] *= self.fit.basis.squared_distance(place)
        self.node.meter.work += 3 * self.data.n_units + size * size * (4 + size // 30)
        self.has_costs = True

    cdef int choose_branch(self) except -2 nogil:
        cdef int i, unit, best = -1
        if not self.is_proved():
            return -1
        if not self.has_costs:
            self.measure_costs()
        for i in range(self.node.n_free):
            unit = self.node.free[i]
            if self.costs[unit] > (0 if best < 0 else self.costs[best]):
                best = unit
        return best

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        write(proof, CONSTRAINED_WITNESS)
