"""Finds the forced units, which the proof does not list.

Dual vectors can always do it. Where the free columns are far from dependent, their products are
the inverse Gram matrix, which is several times cheaper to carry.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_products, dot
from .duals cimport vector
from .gram cimport diagonal, row_start
from .path cimport FORCED, NEVER
from .room cimport doubles

import numpy as np

cdef double MOST_INVERSE_ERROR = 1e-4  # as a share of the slack


@cython.final
cdef class Forcing:
    def __init__(self, Path path not None, Duals duals, double limit, bint has_groups):
        self.arrays, self.path, self.duals, self.limit = [], path, duals, limit
        if duals is None or has_groups:
            return
        cdef int count = duals.levels.count
        self.inverse = Gram(path, [0] * count, np.zeros(row_start(count + 1)), is_inverse=True)
        self.inverse.levels.serial = -1  # on no path
        self.products = doubles(self.arrays, <size_t>(count + 1) * (count + 1))

    cdef int force(self) except -1 nogil:
        if self.inverse is not None and self.path.passes(self.inverse.levels.position,
                                                         self.inverse.levels.serial):
            return self.force_by_inverse()
        self.force_by_duals()
        if self.inverse is not None and self.path.spare > 2:
            self.start_inverse(self.duals.current())
        return 0

    cdef int force_by_duals(self) except -1 nogil:
        cdef const int* unit_of = self.path.unit_of
        cdef int first = 0, end, unit
        if self.duals is None:
            return 0
        cdef Level* level = self.duals.current()
        cdef double* target = vector(self.duals, level, level.count)
        if self.duals.least_norm(level, level.loss, target) > self.limit:
            self.path.spare = -1
        while first < level.count and self.path.spare >= 0:
            unit, end = unit_of[level.columns[first]], first + 1
            while end < level.count and unit_of[level.columns[end]] == unit:
                end += 1
            if (self.path.settled_at[unit] == NEVER
                    and self.duals.misses_without(level, first, end - first, self.limit)):
                self.path.take(unit, FORCED, False)
            first = end
        return 0

    cdef int force_by_inverse(self) except -1 nogil:
        """The last row holds the coefficients, and then the slack. Drops miss the limit if their
        part of the matrix, with that row, is not positive semidefinite."""
        cdef Level* level = self.inverse.current()
        cdef const double* last = level.values + row_start(level.count)
        cdef double slack = last[level.count]
        cdef int row, unit
        if level.is_broken:
            return 0
        if slack < 0:
            self.path.spare = -1
        for row in range(level.count if slack >= 0 else 0):
            if last[row] * last[row] > slack * diagonal(level, row) > 0:
                unit = self.path.unit_of[level.columns[row]]
                if self.path.settled_at[unit] == NEVER:
                    self.path.take(unit, FORCED, False)
        return 0

    cdef void start_inverse(self, const Level* level) noexcept nogil:
        """For the subtree of this node, if that costs little. Its diagonal is raised by more than
        rounding can take, which lowers the cost of every drop."""
        cdef int length = self.duals.length, count = 0, row
        cdef int* rows = self.inverse.staying
        cdef double in_null = 0, trace = 0
        for row in range(level.count):
            if self.path.settled_at[self.path.unit_of[level.columns[row]]] == NEVER:
                rows[count] = row
                count += 1
                in_null += self.duals.null_square(vector(self.duals, level, row))
        # No combination of the vectors has a larger share than this in null directions.
        cdef double leak = sqrt(in_null * count)
        cdef double share = DBL_EPSILON * (count + 1) * (length + 8)
        if not leak < 1:
            return
        rows[count] = level.count
        cdef double* copy = self.duals.copies
        for row in range(count + 1):
            memcpy(copy, vector(self.duals, level, rows[row]), length * sizeof(double))
            trace += dot(copy, copy, length)
            copy += length
        if not share * trace < MOST_INVERSE_ERROR:
            return

        cdef Level* first = self.inverse.levels
        cdef double reach = self.limit + 2 * self.duals.error_with_leak(level, leak)
        memset(self.products, 0, <size_t>(count + 1) * (count + 1) * sizeof(double))
        add_products(self.products, count + 1, 1, self.duals.copies, length, length)
        for row in range(count + 1):
            memcpy(first.values + row_start(row), self.products + <size_t>row * (count + 1),
                   (row + 1) * sizeof(double))
            first.values[row_start(row) + row] *= 1 + share
        for row in range(count):
            first.columns[row] = level.columns[rows[row]]
        first.values[row_start(count) + count] = (
            reach * reach * (1 + share) - self.duals.floor_of(level))
        first.count, first.position = count, self.path.depth
        first.serial, self.inverse.top = self.path.serials[self.path.depth], first
        self.path.work += <double>count * count * length / 8
