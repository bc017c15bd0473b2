from .factor_node cimport FactorNode
from .node cimport Node


# A node as a Gram matrix and its inverse. It takes over a subtree once that is well conditioned.
cdef class GramNode(Node):
    # By slot, at `stride`. Q and b have the kept columns projected out; P = inv(Q) and c = P b.
    # b and c have a row for each of data.n_targets.
    cdef int stride
    cdef double* Q
    cdef double* b
    cdef double* P
    cdef double* c
    cdef double* row  # scratch

    cdef int reserve(self) except -1 nogil
    cdef int convert(self, FactorNode source, double threshold) except -1 nogil
    cdef double merge(self, FactorNode source) noexcept nogil
    cdef double inflate(self, double* inverse) noexcept nogil
    cdef void remove(self, int slot) noexcept nogil
    cdef double eliminate_for_all(self, double* matrix, double* vectors, int slot, double weight,
                                  const double* less) noexcept nogil
    cdef void move_last(self, double* vectors, int slot) noexcept nogil
    cdef void copy_vectors(self, double* out, const double* vectors, int stride) noexcept nogil
    cdef double square_at(self, const double* vectors, int slot) noexcept nogil
    cdef double unit_ratio(self, const double* matrix, const double* vectors,
                           int unit) noexcept nogil
    cdef double dual_error(self) noexcept nogil
