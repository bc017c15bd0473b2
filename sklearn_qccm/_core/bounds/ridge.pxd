from ..arithmetic.factor_node cimport FactorNode
from .bound cimport Bound


# For ridge on wide data, where the penalty itself is a diagonal that can be taken out of Q.
cdef class RidgeBound(Bound):
    cdef FactorNode factor
    cdef double* usage  # by unit: how far from dropped (0) to kept (1) the relaxation has it
    cdef double* score  # by unit: the sum of (a'u)^2 / ridge over its columns
    cdef double first_out  # the highest worth that is left out; `price` is the lowest that is in
    cdef int rounds

    cdef double weight(self, int unit) noexcept nogil
    cdef double room(self) noexcept nogil
    cdef double fill_room(self, void* memory) noexcept nogil
    cdef void spread_usage(self) noexcept nogil
    cdef double* dual_point(self) except? NULL nogil
