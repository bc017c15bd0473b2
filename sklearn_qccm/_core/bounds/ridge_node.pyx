"""The diagonal relaxation with D = the ridge penalty, worked in the space of the rows.

For any u, a subset's loss is at least 2 u'y - u'u - (its sum of (a'u)^2 / ridge). The best u is the
residual of a ridge fit in which each unit is partly kept. A step costs rows^2 x columns, which
suits wide data.
"""

from libc.math cimport sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dsyrk
from scipy.linalg.cython_lapack cimport dposv

from ..tree.journal cimport RIDGE_WITNESS, Journal, write, write_float
from ..arithmetic.kernels cimport dot, subtract
from ..arithmetic.node cimport Node

# Beyond this the checker could not find the same u, and the bound would be feeble anyway.
cdef double SMALLEST_PENALTY = 1e-8
cdef double MOST_WORK = 4e9
cdef double MARGIN = 1e-6
cdef int MOST_ROUNDS = 50


cdef int descending(const void* a, const void* b) noexcept nogil:
    cdef double first = (<const double*>a)[0], second = (<const double*>b)[0]
    return (first < second) - (first > second)


cdef class RidgeNode(FactorNode):
    def __init__(self, data, scratch):
        super().__init__(data, scratch)
        self.memory.doubles(&self.usage, self.data.n_units)
        self.memory.doubles(&self.score, self.data.n_units)

    cdef int load_root(self, Journal* journal, int budget) except -1 nogil:
        self.has_usage, self.rounds = False, 0
        return FactorNode.load_root(self, journal, budget)

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        self.has_usage, self.rounds = (<RidgeNode>other).has_usage, 0
        memcpy(self.usage, (<RidgeNode>other).usage, self.data.n_units * sizeof(double))
        return FactorNode.copy(self, other, will_drop)

    cdef void forget(self, int slot) noexcept nogil:
        self.relaxed, self.rounds = False, 0
        FactorNode.forget(self, slot)

    cdef bint can_relax(self) noexcept nogil:
        cdef int i
        for i in range(self.m):
            if self.data.ridge[self.columns[i]] < SMALLEST_PENALTY:
                return False
        for i in range(self.n_kept):
            if self.data.ridge[self.kept_columns[i]] < SMALLEST_PENALTY:
                return False
        return <double>self.active_rows() * self.active_rows() * self.m < MOST_WORK

    cdef void spread_usage(self) noexcept nogil:
        """Rescale the usages to add up to the budget, with none above 1 or stuck at 0."""
        cdef double total, factor = 1, least = 1e-3 * self.budget / self.n_free
        cdef int i, full, unit
        for _ in range(20):
            total, full = 1e-100, 0
            for i in range(self.n_free):
                if factor * self.usage[self.free[i]] >= 1:
                    full += 1
                else:
                    total += self.usage[self.free[i]]
            factor = (self.budget - full) / total if full < self.budget else factor / 2
        for i in range(self.n_free):
            unit = self.free[i]
            # Single precision, so that the proof holds exactly these values.
            self.usage[unit] = <float>min(1, max(least, factor * self.usage[unit]))

    cdef double* dual_point(self) except? NULL nogil:
        """u = inv(I + sum of usage a a' / ridge) y."""
        cdef int n = self.active_rows(), columns = 1, info = 0, i, column
        cdef double one = 1
        cdef size_t size = <size_t>n * (n + 1 + self.m)
        cdef double* u = self.scratch.borrow(size + self.n_free)
        cdef double* system = u + n
        cdef double* weighted = system + <size_t>n * n
        memset(u, 0, size * sizeof(double))
        memcpy(u, self.vector(-1), n * sizeof(double))
        for i in range(self.m):
            column = self.columns[i]
            subtract(weighted + <size_t>i * n,
                     sqrt(self.usage[self.data.unit_of[column]] / self.data.ridge[column]),
                     self.vector(i), n)
        for i in range(n):
            system[<size_t>i * (n + 1)] = 1
        dsyrk("L", "N", &n, &self.m, &one, weighted, &n, &one, system, &n)
        dposv("L", &n, &columns, system, &n, u, &n, &info)
        self.journal.work += 2000 + <long long>self.m * (150 + n * (n + 20) // 20)
        return u if info == 0 else NULL

    cdef int tighten(self, double limit) except -1 nogil:
        cdef int n = self.active_rows(), i, unit
        cdef double product, top = 0, before = self.bound if self.relaxed else 0
        for i in range(self.n_free):
            unit = self.free[i]
            if self.relaxed:
                self.usage[unit] *= sqrt(self.score[unit])
            elif not self.has_usage:
                self.usage[unit] = 1.0 / self.n_free
            self.score[unit] = 0
        self.spread_usage()
        self.has_usage = True
        cdef double* u = self.dual_point()
        self.relaxed = u != NULL
        if not self.relaxed:
            return False
        for i in range(self.m):
            product = dot(u, self.vector(i), n)
            unit = self.data.unit_of[self.columns[i]]
            self.score[unit] += product * product / self.data.ridge[self.columns[i]]

        cdef double* ranked = u + n
        for i in range(self.n_free):
            ranked[i] = self.score[self.free[i]]
        qsort(ranked, self.n_free, sizeof(double), descending)
        for i in range(self.budget):
            top += ranked[i]
        self.last_in, self.first_out = ranked[self.budget - 1], ranked[self.budget]
        cdef double attainable = dot(u, self.vector(-1), n)
        self.bound = 2 * attainable - dot(u, u, n) - top - MARGIN * (attainable + top)
        self.journal.witnesses += 1
        self.witness = self.journal.witnesses
        self.rounds += 1
        if self.rounds >= MOST_ROUNDS:
            return False
        # No u can beat `attainable`. Short of the limit, go on only to fix more variables.
        return attainable > limit or self.bound - before > 0.1 * (limit - self.bound)

    cdef void measure_children(self) noexcept nogil:
        cdef int i, unit
        for i in range(self.n_free):
            unit = self.free[i]
            self.bound_if_kept[unit] = self.bound + max(0, self.last_in - self.score[unit])
            self.bound_if_dropped[unit] = self.bound + max(0, self.score[unit] - self.first_out)

    cdef void write_witness(self) noexcept nogil:
        cdef int i
        write(self.journal, RIDGE_WITNESS)
        write(self.journal, self.n_kept + self.m)
        for i in range(self.n_kept):
            write(self.journal, self.data.column_labels[self.kept_columns[i]])
        for i in range(self.m):
            write(self.journal, self.data.column_labels[self.columns[i]])
        for _ in range(self.n_kept):
            write_float(self.journal, 1)
        for i in range(self.m):
            write_float(self.journal, self.usage[self.data.unit_of[self.columns[i]]])
