cimport cython

from ...arithmetic.columns cimport Vector
from ...arithmetic.lazy_node cimport LazyNode
from ..bound cimport Bound
from .descent cimport Descent


@cython.final
cdef class RidgeBound(Bound):
    cdef LazyNode lazy
    cdef Descent descent

    # The working set, and a coefficient for each of its columns in order. That x is the witness.
    cdef int n, m
    cdef int* units
    cdef double* x
    cdef int newcomers  # at least so many units wait in it at 0

    cdef int rounds  # at this node
    cdef int favourite  # the unit to branch on, or -1
    cdef bint wants_pass  # even if the node cannot close

    cdef int width(self, int unit) noexcept nogil
    cdef int append(self, int unit) except -1 nogil
    cdef int fit_to_node(self) except -1 nogil
    cdef int take_solution(self) noexcept nogil
    cdef int evaluate(self) except -1 nogil
    cdef double score(self, int unit, Vector u, double error) noexcept nogil
    cdef int renew(self, int n_scored) except -1 nogil
    cdef double rise_if_kept(self, int unit) noexcept nogil
    cdef double rise_if_dropped(self, int unit) noexcept nogil
