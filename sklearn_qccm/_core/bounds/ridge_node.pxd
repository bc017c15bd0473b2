from ..arithmetic.factor_node cimport FactorNode


cdef class RidgeNode(FactorNode):
    cdef double* usage  # by unit: how far from dropped (0) to kept (1) the relaxation has it
    cdef double* score  # by unit: the sum of (a'u)^2 / ridge over its columns
    cdef double last_in, first_out  # the scores at ranks budget and budget + 1
    cdef bint has_usage
    cdef int rounds

    cdef void spread_usage(self) noexcept nogil
    cdef double* dual_point(self) except? NULL nogil
