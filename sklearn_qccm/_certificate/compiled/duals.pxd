from .chain cimport Chain, Level


# Levels hold each column's dual vector and then the target, in `rank` coordinates of the span and
# one more for each null direction. Dropping a column projects its vector out of the others. A
# level's `loss` is what that has taken from the target, and `longest` is the most that the vectors'
# squared lengths in the span have added up to.
cdef class Duals(Chain):
    cdef int rank, length
    cdef double floor, noise, neglected, fit_length
    cdef double resolution
    cdef double backward_error, singular_margin
    cdef double* direction
    cdef double* products
    cdef double* copies

    cdef double project(self, double* rows, int count, double* direction) noexcept nogil
    cdef double null_square(self, double* vector) noexcept nogil
    cdef double error(self, const Level* level) noexcept nogil
    cdef double largest_coefficient(self, const Level* level, double* dual) noexcept nogil
    cdef double error_with_leak(self, const Level* level, double leak) noexcept nogil
    cdef double floor_of(self, const Level* level) noexcept nogil
    cdef double least_norm(self, const Level* level, double loss, double* target) noexcept nogil
    cdef bint misses_without(self, const Level* level, int first, int count,
                             double limit) noexcept nogil


cdef inline double* vector(Duals duals, const Level* level, int row) noexcept nogil:
    return level.values + <size_t>row * duals.length
