from ..priced cimport PricedBound
from .ascent cimport Ascent


# The diagonal bound's counterpart for groups: a unit of any width costs its outer problem one row.
cdef class DirectionBound(PricedBound):
    cdef Ascent ascent
    cdef double* directions  # by column: the witness, as a start
    cdef double smoothing  # a multiple of the least; it falls from sweep to sweep
    cdef bint is_loaded  # `ascent` describes this node
    cdef bint has_scores
    cdef double* score  # by unit, for branching

    cdef int begin(self, double threshold) except -1 nogil
    cdef int sweep(self) except -1 nogil
    cdef int make_feasible(self) except -1 nogil
    cdef int refresh(self, double threshold) except -1 nogil
    cdef double usage(self, int i) noexcept nogil
