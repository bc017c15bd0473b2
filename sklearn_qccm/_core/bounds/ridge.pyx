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

from ..arithmetic.kernels cimport dot, subtract
from .proof cimport RIDGE_WITNESS, Proof, write, write_float

# Beyond this the checker could not find the same u, and the bound would be feeble anyway.
cdef double SMALLEST_PENALTY = 1e-8
cdef double MOST_WORK = 4e9
cdef double MARGIN = 1e-6
cdef int MOST_ROUNDS = 50


cdef struct Item:
    double worth  # its score for each unit of its weight
    double weight


cdef int by_worth(const void* a, const void* b) noexcept nogil:
    cdef double first = (<const Item*>a).worth, second = (<const Item*>b).worth
    return (first < second) - (first > second)


cdef class RidgeBound(Bound):
    def __init__(self, FactorNode node):
        super().__init__(node)
        self.factor = node
        self.memory.doubles(&self.usage, self.data.n_units)
        self.memory.doubles(&self.score, self.data.n_units)

    cdef int start_from(self, Bound other) except -1 nogil:
        memcpy(self.usage, (<RidgeBound>other).usage, self.data.n_units * sizeof(double))
        self.has_start = True
        return 0

    cdef bint is_available(self) noexcept nogil:
        cdef int i
        for i in range(self.factor.m):
            if self.data.ridge[self.factor.columns[i]] < SMALLEST_PENALTY:
                return False
        for i in range(self.factor.n_kept):
            if self.data.ridge[self.factor.kept_columns[i]] < SMALLEST_PENALTY:
                return False
        cdef double n = self.factor.active_rows()
        return n * n * self.factor.m < MOST_WORK

    cdef bint takes_costs(self) noexcept nogil:
        return True

    cdef double weight(self, int unit) noexcept nogil:
        return 1 if self.node.account.is_counting else self.node.weight[unit]

    cdef double room(self) noexcept nogil:
        if self.node.account.is_counting:
            return self.node.budget
        return self.node.account.hi - self.node.account.spent

    cdef void spread_usage(self) noexcept nogil:
        """Rescale the usages to fill the room, with none above 1 or stuck at 0."""
        cdef double total, room, stretch = 1, least = 1e-3 * self.room() / (
            self.factor.n_free * self.weight(self.factor.free[0]))
        cdef int i, unit
        for _ in range(20):
            total, room = 1e-100, self.room()
            for i in range(self.factor.n_free):
                unit = self.factor.free[i]
                if stretch * self.usage[unit] >= 1:
                    room -= self.weight(unit)
                else:
                    total += self.usage[unit] * self.weight(unit)
            stretch = room / total if room > 0 else stretch / 2
        for i in range(self.factor.n_free):
            unit = self.factor.free[i]
            # Single precision, so that the proof holds exactly these values.
            self.usage[unit] = <float>min(1, max(least, stretch * self.usage[unit]))

    cdef double* dual_point(self) except? NULL nogil:
        """u = inv(I + sum of usage a a' / ridge) y."""
        cdef int n = self.factor.active_rows(), columns = 1, info = 0, i, column
        cdef double one = 1
        cdef size_t size = <size_t>n * (n + 1 + self.factor.m)
        cdef double* u = self.factor.scratch.borrow(size + 2 * self.factor.n_free)
        cdef double* system = u + n
        cdef double* weighted = system + <size_t>n * n
        memset(u, 0, size * sizeof(double))
        memcpy(u, self.factor.vector(-1), n * sizeof(double))
        for i in range(self.factor.m):
            column = self.factor.columns[i]
            subtract(weighted + <size_t>i * n,
                     sqrt(self.usage[self.data.unit_of[column]] / self.data.ridge[column]),
                     self.factor.vector(i), n)
        for i in range(n):
            system[<size_t>i * (n + 1)] = 1
        dsyrk("L", "N", &n, &self.factor.m, &one, weighted, &n, &one, system, &n)
        dposv("L", &n, &columns, system, &n, u, &n, &info)
        self.factor.meter.work += 2000 + <long long>self.factor.m * (150 + n * (n + 20) // 20)
        return u if info == 0 else NULL

    cdef int tighten(self, double threshold) except -1 nogil:
        cdef int n = self.factor.active_rows(), i, unit
        cdef bint is_going_on = self.is_proved()
        cdef double product, before = self.value if is_going_on else 0
        for i in range(self.factor.n_free):
            unit = self.factor.free[i]
            if is_going_on:
                self.usage[unit] *= sqrt(self.score[unit] / self.weight(unit))
            elif not self.has_start:
                self.usage[unit] = 1.0 / self.factor.n_free
            self.score[unit] = 0
        self.spread_usage()
        self.has_start = True
        cdef double* u = self.dual_point()
        if u == NULL:
            self.discard()
            return False
        for i in range(self.factor.m):
            product = dot(u, self.factor.vector(i), n)
            unit = self.data.unit_of[self.factor.columns[i]]
            self.score[unit] += product * product / self.data.ridge[self.factor.columns[i]]

        cdef double top = self.fill_room(u + n)
        cdef double attainable = dot(u, self.factor.vector(-1), n)
        self.value = 2 * attainable - dot(u, u, n) - top - MARGIN * (attainable + top)
        self.estimate = self.value
        self.rounds = self.rounds + 1 if is_going_on else 1
        if self.rounds >= MOST_ROUNDS:
            return False
        # No u can beat `attainable`. Short of the threshold, go on only to fix more variables.
        threshold = self.target(threshold)
        return attainable > threshold or self.value - before > 0.1 * (threshold - self.value)

    cdef double fill_room(self, void* memory) noexcept nogil:
        """The highest sum of scores, with the last unit taken in part. Sets the prices."""
        cdef Item* items = <Item*>memory
        cdef double room = self.room(), top = 0
        cdef int i, unit
        for i in range(self.factor.n_free):
            unit = self.factor.free[i]
            items[i] = Item(self.score[unit] / self.weight(unit), self.weight(unit))
        qsort(items, self.factor.n_free, sizeof(Item), by_worth)
        self.price, self.first_out, self.total = 0, 0, self.node.account.hi
        for i in range(self.factor.n_free):
            if room > 0:
                top += items[i].worth * min(items[i].weight, room)
                self.price = items[i].worth
            room -= items[i].weight
            if room < 0:
                self.first_out = items[i].worth
                break
        return top

    cdef int measure_children(self) except -1 nogil:
        cdef double weight, out = self.first_out if self.node.account.is_counting else self.price
        cdef int i, unit
        for i in range(self.factor.n_free):
            unit = self.factor.free[i]
            weight = self.weight(unit)
            self.if_kept[unit] = self.value + max(0, self.price * weight - self.score[unit])
            self.if_dropped[unit] = self.value + max(0, self.score[unit] - out * weight)

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        cdef int i
        write(proof, RIDGE_WITNESS)
        write(proof, self.factor.n_kept + self.factor.m)
        for i in range(self.factor.n_kept):
            write(proof, self.data.column_labels[self.factor.kept_columns[i]])
        for i in range(self.factor.m):
            write(proof, self.data.column_labels[self.factor.columns[i]])
        for _ in range(self.factor.n_kept):
            write_float(proof, 1)
        for i in range(self.factor.m):
            write_float(proof, self.usage[self.data.unit_of[self.factor.columns[i]]])
