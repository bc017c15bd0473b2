from ..arithmetic.gram_node cimport GramNode
from .bound cimport Bound


# Takes a diagonal matrix out of Q. It is quick, and weak where columns are close relatives.
cdef class DiagonalBound(Bound):
    cdef GramNode gram

    # The witness, by column: d = v^2 and t = rho weight v. Each unit's weights have length <= 1.
    # All three are single-precision numbers, so that the proof holds them exactly.
    cdef double* v
    cdef double* weight  # follows v in memory
    cdef double rho

    # While the value is proved, by slot: W = inv(Q - D) and x = W (b - t).
    cdef double* W
    cdef double* x

    cdef double barrier  # its weight, as a share of the slack for each column

    cdef int reserve(self) except -1 nogil
    cdef void start_cold(self, double slack) noexcept nogil
    cdef int sweep(self, double barrier, double threshold) except -1 nogil
    cdef int refresh(self, double threshold) except -1 nogil
    cdef void measure_group(self, int unit) noexcept nogil
