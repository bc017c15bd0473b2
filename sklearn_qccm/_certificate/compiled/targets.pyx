"""The common leaves for several targets, which share one small Gram matrix.

Factorising that afresh costs far less than carrying the matrix of all the copies down the path.
"""

cimport cython
from libc.string cimport memset

from .blas cimport cholesky, dot
from .path cimport DROPPED, FORCED, NEVER
from .quick cimport highest_prices
from .reader cimport COUNT_LEAF, SCAN_LEAF, WITNESS_LEAF
from .room cimport doubles, doubles_from, ints, ints_from

cdef int NO_UNIT = -1, EVERY_UNIT = -2
cdef double ROOMY = 1e6  # on the targets' diagonal, so that only the columns can fail to factorise


@cython.final
cdef class TargetTests:
    def __init__(self, Path path not None, QuickTests quick not None, shared):
        """`shared` is a root.SharedGram."""
        self.arrays, self.path, self.quick, self.slack = [], path, quick, shared.slack
        self.count, self.n_targets = len(shared.columns), len(shared.rows) - len(shared.columns)
        self.columns = ints_from(self.arrays, shared.columns)
        self.gram = doubles_from(self.arrays, shared.rows)
        self.rows = ints(self.arrays, len(shared.rows))
        self.prices = doubles(self.arrays, self.count)
        self.matrix = doubles(self.arrays, len(shared.rows) ** 2)

    cdef bint holds(self, int kind) noexcept nogil:
        cdef int spare = self.path.spare
        return self.passes(kind) or (self.force() and self.path.spare < spare and self.passes(kind))

    cdef bint passes(self, int kind) noexcept nogil:
        cdef int row, unit, last = NO_UNIT
        if self.path.spare < 0:
            return True
        if kind == WITNESS_LEAF:
            return self.misses(EVERY_UNIT, NO_UNIT, True)
        if self.path.spare == 0:
            return self.misses(NO_UNIT, NO_UNIT, False)
        if kind == COUNT_LEAF:
            return self.misses(EVERY_UNIT, NO_UNIT, False)
        if kind != SCAN_LEAF or self.path.spare > 1:
            return False
        for row in range(self.count):
            unit = self.unit_of(row)
            if unit != last and self.path.settled_at[unit] == NEVER:
                if not self.misses(unit, NO_UNIT, False):
                    return False
                last = unit
        return last != NO_UNIT

    cdef bint force(self) noexcept nogil:
        """Find the forced units. False if the columns are too dependent for that."""
        cdef int row, unit, last = NO_UNIT
        if self.misses(EVERY_UNIT, NO_UNIT, False):
            self.path.spare = -1
        if not self.was_factorised:
            return False
        for row in range(self.count):
            unit = self.unit_of(row)
            if (unit != last and self.path.spare >= 0 and self.path.settled_at[unit] == NEVER
                    and self.misses(EVERY_UNIT, unit, False)):
                self.path.take(unit, FORCED, False)
            last = unit
        return True

    cdef int unit_of(self, int row) noexcept nogil:
        return self.path.unit_of[self.columns[row]]

    cdef bint misses(self, int with_unit, int without, bint uses_witness) noexcept nogil:
        """Whether what is kept misses the limit, with a free one, or all, or all but one."""
        cdef int count = 0, row, unit, i, j
        cdef double slack = self.slack - self.quick.extra
        cdef double* line
        for row in range(self.count):
            unit = self.unit_of(row)
            if self.path.state[unit] != DROPPED and unit != without and (
                    with_unit in (EVERY_UNIT, unit) or self.path.settled_at[unit] != NEVER):
                self.rows[count] = row
                count += 1
        cdef int n = count + self.n_targets
        for i in range(self.n_targets):
            self.rows[count + i] = self.count + i
        for i in range(n):
            line = self.matrix + <size_t>i * n
            for j in range(min(i + 1, count)):
                line[j] = self.gram[<size_t>self.rows[i] * self.count + self.rows[j]]
            if i >= count:
                memset(line + count, 0, self.n_targets * sizeof(double))
                line[i] = ROOMY
        if uses_witness:
            slack -= self.subtract_witness(count)
        self.path.work += 1e3 + <double>n * n * (n + 30) / 3
        self.was_factorised = cholesky(self.matrix, n)
        if not self.was_factorised:
            return False
        for i in range(count, n):  # A target's row now holds what the columns fit of it.
            line = self.matrix + <size_t>i * n
            slack -= dot(line, line, count)
        return slack > 0

    cdef double subtract_witness(self, int count) noexcept nogil:
        """Take the first copy's D off the diagonal, and t off the targets. Returns the prices."""
        cdef int n = count + self.n_targets, n_units = 0, last = NO_UNIT, i, column, unit, target
        cdef double root, pull
        for i in range(count):
            column, unit = self.columns[self.rows[i]], self.unit_of(self.rows[i])
            root = self.quick.roots[column]
            if self.path.settled_at[unit] != NEVER or root == 0:
                continue
            if unit != last:
                self.prices[n_units], last = 0, unit
                n_units += 1
            self.matrix[<size_t>i * (n + 1)] -= root * root
            for target in range(self.n_targets):
                pull = self.quick.pulls[column + target]
                self.matrix[<size_t>(count + target) * n + i] -= pull
                self.prices[n_units - 1] += (pull / root) ** 2
        return highest_prices(self.prices, n_units, self.path.spare)
