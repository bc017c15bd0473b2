from .factor_node cimport FactorNode
from .node cimport Node


# A node as a Gram matrix and its inverse. It takes over a subtree once that is well conditioned.
cdef class GramNode(Node):
    # By slot, at `stride`. Q and b have the kept columns projected out; P = inv(Q) and c = P b.
    cdef int stride
    cdef double* Q
    cdef double* b
    cdef double* P
    cdef double* c
    cdef double* row  # scratch

    cdef int reserve(self) except -1 nogil
    cdef int convert(self, FactorNode source, double threshold) except -1 nogil
    cdef double inflate(self, double* inverse) noexcept nogil
    cdef void remove(self, int slot) noexcept nogil
    cdef double unit_ratio(self, const double* matrix, const double* vector,
                           int unit) noexcept nogil
