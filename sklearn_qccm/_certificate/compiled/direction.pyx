"""The direction witness: one row of U for each unit. docs/certificate-format.md has the steps."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_multiple, dot
from .chain cimport Level
from .duals cimport Duals, vector
from .priced cimport Care
from .reader cimport Direction, Reader
from .room cimport ints


@cython.final
cdef class DirectionBound(PricedBound):
    def __init__(self, Duals duals not None, Reader witness not None):
        super().__init__(duals, witness)
        self.rows = ints(self.arrays, duals.path.n_units)

    cdef bint stack_rows(self, const Level* level) noexcept nogil:
        """Any combination of a unit's vectors is sound: what it leaves in null directions is
        measured."""
        cdef int length = self.duals.length, rank = self.duals.rank, n_pivots, unit, i, j, k
        cdef const Direction* direction
        cdef const int* columns
        cdef double* row
        cdef double* pivot
        cdef double* later
        memset(self.rows, -1, self.duals.path.n_units * sizeof(int))
        self.n = self.witness.n_directions
        for i in range(self.n):
            direction = self.witness.unit_directions + i
            columns, n_pivots = self.witness.columns + direction.first, direction.n_pivots
            unit = self.duals.path.unit_of[columns[0]]
            for j in range(direction.n_axes + n_pivots):
                if self.duals.path.unit_of[columns[j]] != unit or self.rows[unit] >= 0:
                    return False
            self.rows[unit] = i
            row = self.directions + <size_t>n_pivots * length
            memset(row, 0, length * sizeof(double))
            for j in range(direction.n_axes):
                add_multiple(row, self.witness.values[direction.first + j],
                             vector(self.duals, level, self.row_of[columns[j]]), length)
            for j in range(n_pivots):
                memcpy(self.directions + <size_t>j * length,
                       vector(self.duals, level, self.row_of[columns[direction.n_axes + j]]),
                       length * sizeof(double))
            for j in range(n_pivots if direction.n_axes else 0):
                pivot = self.directions + <size_t>j * length
                for k in range(j + 1, n_pivots + 1):
                    later = self.directions + <size_t>k * length
                    add_multiple(later, -dot(later + rank, pivot + rank, length - rank)
                                 / self.duals.null_square(pivot), pivot, length)
            memcpy(self.U + <size_t>i * length, row, length * sizeof(double))
            self.s[i] = sqrt(self.witness.price * (direction.weight + self.witness.surcharge)) if (
                direction.n_axes) else 0
        return True

    cdef void solve_inner(self, Care care) noexcept nogil:
        """A unit pays its price, or the square of its s."""
        cdef double square, price
        cdef int unit
        self.inner = 0
        for unit in range(self.duals.path.n_units):
            self.rise_if_kept[unit] = self.rise_if_dropped[unit] = 0
            if self.rows[unit] >= 0:
                square, price = self.s[self.rows[unit]] ** 2, self.price_of(unit)
                self.inner += min(square, price)
                self.rise_if_kept[unit] = max(price - square, 0)
                self.rise_if_dropped[unit] = max(square - price, 0)

    cdef int list_directions(self, int unit, bint dropped) noexcept nogil:
        if self.rows[unit] < 0:
            return 0
        memset(self.directions, 0, self.n * sizeof(double))
        self.directions[self.rows[unit]] = 1
        return 1
