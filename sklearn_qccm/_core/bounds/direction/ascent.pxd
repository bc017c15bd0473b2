from ...arithmetic.memory cimport Memory
from ...arithmetic.meter cimport Meter
from .axes cimport Axes, Part


# The directions of the node that is being examined, and the outer problem that they leave.
cdef class Ascent:
    cdef Memory memory
    cdef Meter* meter
    cdef readonly Axes axes
    cdef int n, stride  # one coordinate for each part

    cdef double* b  # by axis: the directions, which are the rows of A
    cdef int* places  # by part: the binary places that its direction is rounded to
    cdef double* s
    cdef double* fitted  # A c
    cdef double* T  # A P, at `axes.stride`
    cdef double* factor  # of I - A P A'
    cdef double* V  # its inverse; both triangles
    cdef double* v  # V (s - fitted)
    cdef double* spare
    cdef double* turn  # room for one part's turn

    cdef int reserve(self) except -1 nogil
    cdef double round_directions(self) noexcept nogil
    cdef void multiply(self, int i) noexcept nogil
    cdef bint factorise(self, double diagonal) noexcept nogil
    cdef void form_inverse(self, const double* forward) noexcept nogil
    cdef int improve(self, int i, double barrier) except -1 nogil
