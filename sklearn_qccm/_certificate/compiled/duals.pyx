"""What drops add to the loss, in orthogonal arithmetic: for any columns, however dependent."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove

from .blas cimport add_outer, dot, times_vector
from .path cimport Path
from .room cimport doubles

from ..system import BACKWARD_ERROR, SINGULAR_MARGIN


@cython.final
cdef class Duals(Chain):
    def __init__(self, Path path not None, basis):
        """`basis` is a root.DualBasis."""
        self.rank, self.length = basis.rank, basis.vectors.shape[1]
        self.start(path, basis.columns, basis.vectors.ravel())
        self.eliminates_drops, self.leaves_at = True, path.decided_at
        self.floor, self.noise, self.neglected = basis.floor, basis.noise, basis.neglected
        self.resolution = basis.resolution
        self.top.longest, self.fit_length = basis.size**2, basis.fit_length
        self.backward_error = BACKWARD_ERROR
        self.singular_margin = SINGULAR_MARGIN if self.rank < self.length else 0
        self.direction = doubles(self.arrays, self.length)
        self.products = doubles(self.arrays, self.top.count + 1)
        self.copies = doubles(self.arrays, self.size(self.top.count))

    cdef size_t size(self, int count) noexcept nogil:
        return <size_t>(count + 1) * self.length

    cdef int eliminate(self, Level* source, Level* target, int row, int count) except -1 nogil:
        cdef size_t n_bytes = self.length * sizeof(double)
        cdef double squares = 0
        cdef int i
        memcpy(self.direction, vector(self, source, row), n_bytes)
        for i in range(count + 1):
            memmove(vector(self, target, i), vector(self, source, self.staying[i]), n_bytes)
        target.loss += self.project(target.values, count, self.direction)
        target.n_eliminated += 1
        # Only the loss of a dependency can make the vectors longer in the span.
        if self.null_square(self.direction) > 1:
            for i in range(count):
                squares += dot(vector(self, target, i), vector(self, target, i), self.rank)
            target.longest = max(target.longest, squares)
        return 0

    cdef double project(self, double* rows, int count, double* direction) noexcept nogil:
        """Out of `count` rows and the target after them. Returns what the target loses."""
        cdef double square = dot(direction, direction, self.length)
        times_vector(self.products, rows, count + 1, self.length, direction)
        add_outer(rows, count + 1, self.length, -1 / square, self.products, direction)
        return self.products[count] * self.products[count] / square

    cdef double null_square(self, double* vector) noexcept nogil:
        return dot(vector + self.rank, vector + self.rank, self.length - self.rank)

    cdef double error(self, const Level* level) noexcept nogil:
        """In the residual norm of any subset."""
        return (self.backward_error * (1 + sqrt(level.longest) * self.fit_length)
                + self.singular_margin)

    cdef double largest_coefficient(self, const Level* level, double* dual) noexcept nogil:
        """Of this dual vector's column, in any fit that `error` allows for. A coefficient is the
        product of the dual vector with the fitted values, null coordinates included."""
        cdef double longest_fit = self.error(level) / self.backward_error
        return min(longest_fit, 1 + 2 * (sqrt(dot(dual, dual, self.rank)) * self.fit_length
                                         + sqrt(self.null_square(dual)) * self.noise * longest_fit))

    cdef double error_with_leak(self, const Level* level, double leak) noexcept nogil:
        """For a bound from vectors with this share in null directions, where they act like so much
        more error in the columns."""
        cdef double in_null = self.null_square(vector(self, level, level.count))
        return ((self.error(level) + self.neglected * sqrt(in_null))
                * (1 + leak * self.noise / self.backward_error))

    cdef double floor_of(self, const Level* level) noexcept nogil:
        return self.floor + level.loss - 2 * self.null_square(vector(self, level, level.count))

    cdef double least_norm(self, const Level* level, double loss, double* target) noexcept nogil:
        """What the null coordinates have added to the loss is taken off again, twice."""
        cdef double in_null = self.null_square(target)
        return (sqrt(self.floor + loss - 2 * in_null) - self.error(level)
                - self.neglected * (sqrt(in_null) + self.noise * sqrt(level.longest)))

    cdef bint misses_without(self, const Level* level, int first, int count,
                             double limit) noexcept nogil:
        """Whether the limit is missed if these rows' columns are dropped as well."""
        cdef double* rows = vector(self, level, first)
        cdef double* target = vector(self, level, level.count)
        cdef double loss = level.loss, product
        cdef int i
        if count == 1:  # Most columns are far from forced, which two products show.
            product = dot(rows, target, self.length)
            if self.floor + loss + product * product / dot(rows, rows, self.length) < limit * limit:
                return False
        memcpy(self.copies, rows, <size_t>count * self.length * sizeof(double))
        rows = self.copies
        memcpy(rows + <size_t>count * self.length, target, self.length * sizeof(double))
        for i in range(count):
            loss += self.project(rows + self.length, count - 1 - i, rows)
            rows += self.length
        return self.least_norm(level, loss, rows) > limit
