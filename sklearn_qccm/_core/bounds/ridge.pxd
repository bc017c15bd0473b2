from ..arithmetic.factor_node cimport FactorNode
from .bound cimport Bound


# For ridge on wide data, where the penalty itself is a diagonal that can be taken out of Q.
cdef class RidgeBound(Bound):
    cdef FactorNode factor
    cdef double* usage  # by unit: how far from dropped (0) to kept (1) the relaxation has it
    cdef double* score  # by unit: the sum of (a'u)^2 / ridge over its columns
    cdef double first_out  # the largest score that the budget leaves out; `price` is the one before
    cdef int rounds

    cdef void spread_usage(self) noexcept nogil
    cdef double* dual_point(self) except? NULL nogil
