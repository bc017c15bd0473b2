"""The common leaves, from the Gram matrix that is carried down the path.

The Gram matrix of the columns and the target has the limit taken off its last entry. So a subset
misses the limit if its part of that matrix, with the target's row, is positive definite.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memset

from .blas cimport cholesky
from .gram cimport diagonal, gather, row_start, scale_pivot_row
from .path cimport DROPPED, NEVER
from .room cimport doubles, ints


cdef int descending(const void* a, const void* b) noexcept nogil:
    cdef double left = (<const double*>a)[0], right = (<const double*>b)[0]
    return (left < right) - (left > right)


cdef double highest_prices(double* prices, int count, int budget) noexcept nogil:
    """The most that so many units can cost, rounded up. It sorts the prices."""
    cdef double total = 0
    cdef int i
    qsort(prices, count, sizeof(double), descending)
    for i in range(min(budget, count)):
        total += prices[i] * (1 + 1e-12)
    return total


cdef inline bint is_definite(double entry, double one, double other) noexcept nogil:
    """A 2 x 2 matrix whose diagonal is not negative."""
    return entry * entry < one * other


@cython.final
cdef class QuickTests:
    def __init__(self, Path path not None, Gram keeps, ConstrainedFit constrained, double limit):
        cdef size_t size = 2 + (0 if keeps is None else keeps.levels.count), i
        self.arrays, self.path, self.keeps = [], path, keeps
        self.constrained, self.limit, self.first_limit = constrained, limit, limit
        self.free, self.starts = ints(self.arrays, size), ints(self.arrays, size)
        self.rows, self.later = ints(self.arrays, size), ints(self.arrays, size)
        self.zeros, self.matrix = doubles(self.arrays, size), doubles(self.arrays, size * size)
        self.first, self.second = doubles(self.arrays, size), doubles(self.arrays, size)
        self.roots = doubles(self.arrays, path.n_columns)
        self.pulls = doubles(self.arrays, path.n_columns)
        for i in range(size):
            self.later[i] = <int>i + 1

    cdef void use_limit(self, double limit) noexcept nogil:
        self.limit, self.extra = limit, 0
        if limit != self.first_limit:
            self.extra = limit * limit * (1 + 1e-15) - self.first_limit * self.first_limit

    cdef int find_free(self) except -1 nogil:
        """False if the kept columns could not be eliminated."""
        cdef int row, unit, last_unit = -1, n_free = 0, n_units = 0
        if self.keeps is None:
            return False
        cdef Level* level = self.keeps.current()
        for row in range(level.count):
            unit = self.path.unit_of[level.columns[row]]
            if self.path.settled_at[unit] == NEVER:
                self.free[n_free], self.starts[n_units] = row, n_free
                n_free += 1
                n_units += unit != last_unit
                last_unit = unit
        self.free[n_free], self.starts[n_units] = level.count, n_free
        self.level, self.n_free, self.n_units = level, n_free, n_units
        self.path.work += n_free * n_free
        return not level.is_broken

    cdef int count(self) except -1 nogil:
        """Forcing has not closed the leaf, so it must be a single subset."""
        return (self.find_free() and self.n_units <= self.path.spare
                and self.rows_fail(self.free, self.n_free))

    cdef int scan(self) except -1 nogil:
        cdef int spare = self.path.spare, one, other
        if spare > 2 or not self.find_free():
            return False
        if spare == 0 or self.n_units <= spare:
            return self.rows_fail(self.free, self.n_free if spare else 0)
        if self.n_units == self.n_free and diagonal(self.level, self.level.count) > self.extra:
            return self.scan_columns()
        for one in range(self.n_units):
            if spare == 1 and not self.units_fail(one, one):
                return False
            for other in range(one + 1, self.n_units if spare == 2 else 0):
                if not self.units_fail(one, other):
                    return False
        return True

    cdef int scan_columns(self) except -1 nogil:
        """Eliminate the target first. What is then not definite gets a test of its own."""
        cdef const Level* level = self.level
        cdef const double* last = level.values + row_start(level.count)
        cdef const double* row
        cdef double* b = self.first
        cdef double* d = self.second
        cdef double doubt, b_j, d_j
        cdef int one, other, j, k
        cdef double scale = 1 / sqrt(last[level.count] - self.extra)
        for j in range(level.count):
            b[j], d[j] = scale * last[j], INFINITY  # A row that is not free passes every test.
        for one in range(self.n_free):
            j = self.free[one]
            d[j] = diagonal(level, j) - b[j] * b[j]
            if not d[j] > 0:
                d[j] = 0
                if not self.units_fail(one, one):
                    return False
        for one in range(self.n_free if self.path.spare == 2 else 0):
            j, doubt = self.free[one], 0
            row, b_j, d_j = level.values + row_start(j), b[j], d[j]
            for k in range(j):
                doubt = doubt if is_definite(row[k] - b_j * b[k], d_j, d[k]) else 1
            for other in range(one if doubt else 0):
                k = self.free[other]
                if not (is_definite(row[k] - b_j * b[k], d_j, d[k]) or self.units_fail(other, one)):
                    return False
        return True

    cdef int units_fail(self, int one, int other) except -1 nogil:
        """Two units of the level, in order, or the same one twice."""
        cdef int count = 0, place
        for place in range(self.starts[one], self.starts[one + 1] if one < other else 0):
            self.rows[count] = self.free[place]
            count += 1
        for place in range(self.starts[other], self.starts[other + 1]):
            self.rows[count] = self.free[place]
            count += 1
        return self.rows_fail(self.rows, count)

    cdef int rows_fail(self, int* rows, int count) except -1 nogil:
        """Whether the kept columns miss the limit together with those of these ascending rows."""
        cdef int column, unit, i
        if self.rows_fail_plainly(rows, count):
            return True
        if self.constrained is None:
            return False
        for column in range(self.path.n_columns):
            unit = self.path.unit_of[column]
            self.constrained.is_open[column] = (self.path.settled_at[unit] != NEVER
                                                and self.path.state[unit] != DROPPED)
        for i in range(count):
            self.constrained.is_open[self.level.columns[rows[i]]] = True
        self.path.work += 1e4 + 10 * self.path.n_columns
        return self.constrained.misses(self.limit)

    cdef int rows_fail_plainly(self, int* rows, int count) except -1 nogil:
        cdef int n_eliminated = self.level.n_eliminated, column, i
        rows[count] = self.level.count
        gather(self.matrix, self.level.values, rows, count + 1, self.zeros)
        for i in range(count):
            column = self.level.columns[rows[i]]
            if scale_pivot_row(self.keeps.pivot_row, self.matrix, 0, self.later, count - i):
                self.keeps.eliminated[n_eliminated] = column
                n_eliminated += 1
            elif not self.keeps.can_skip(column, n_eliminated):
                return False
            gather(self.matrix, self.matrix, self.later, count - i, self.keeps.pivot_row)
        self.path.work += <double>count * count * count
        return self.matrix[0] > self.extra

    cdef void use_diagonal(self, Reader reader) noexcept nogil:
        cdef int i
        memset(self.roots, 0, self.path.n_columns * sizeof(double))
        memset(self.pulls, 0, self.path.n_columns * sizeof(double))
        for i in range(reader.count):
            self.roots[reader.columns[i]] = reader.values[i]
            self.pulls[reader.columns[i]] = reader.rho * reader.weights[i] * reader.values[i]

    cdef int witness(self) except -1 nogil:
        """Take D off the diagonal, t off the last row, and the prices off the last entry."""
        if not self.find_free():
            return False
        cdef int n = self.n_free + 1, unit, column, i, j
        cdef double* prices = self.first
        cdef double* last = self.matrix + <size_t>(n - 1) * n
        cdef const double* row
        for i in range(n):
            row = self.level.values + row_start(self.free[i])
            for j in range(i + 1):
                self.matrix[<size_t>i * n + j] = row[self.free[j]]
        for unit in range(self.n_units):
            prices[unit] = 0
            for i in range(self.starts[unit], self.starts[unit + 1]):
                column = self.level.columns[self.free[i]]
                if self.roots[column]:
                    self.matrix[<size_t>i * (n + 1)] -= self.roots[column] * self.roots[column]
                    last[i] -= self.pulls[column]
                    prices[unit] += (self.pulls[column] / self.roots[column]) ** 2
        last[n - 1] -= self.extra + highest_prices(prices, self.n_units, self.path.spare)
        self.path.work += <double>n * n * n / 10
        return cholesky(self.matrix, n)
