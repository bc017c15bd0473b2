from .node cimport Node


# A node that is only its lists. It copies no column, so it suits any number of them. Its bound may
# *bar* units, which drops them for the subtree without a step on the trail.
cdef class LazyNode(Node):
    cdef int n_kept
    cdef int* kept  # units

    cdef bint can_afford(self, int unit) noexcept nogil
    cdef double room(self) noexcept nogil
    cdef double charge(self, int unit) noexcept nogil
    cdef void remove_barred(self) noexcept nogil
