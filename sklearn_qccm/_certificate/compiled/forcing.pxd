from .chain cimport Level
from .duals cimport Duals
from .gram cimport Gram
from .path cimport Path


# Puts on the path each unit without which the limit is missed, or closes the node.
cdef class Forcing:
    cdef list arrays
    cdef Path path
    cdef double limit
    cdef Duals duals  # None if they are too large to carry; nothing is forced then
    cdef Gram inverse  # None with groups. Its first level is made anew for each subtree.
    cdef double* products

    cdef int force(self) except -1 nogil
    cdef int force_by_duals(self) except -1 nogil
    cdef int force_by_inverse(self) except -1 nogil
    cdef void start_inverse(self, const Level* level) noexcept nogil
