from .frame cimport Frame
from ..arithmetic.gram_node cimport GramNode
from .journal cimport Journal
from .judge cimport Judge
from ..arithmetic.memory cimport Scratch


# A node of the cheap search.
cdef struct Place:
    int n_dropped, n_kept, n_free, budget
    double floor


# Closes a GramNode's whole subtree without a relaxation, at a few dozen nanoseconds a node.
cdef class CheapSearch:
    cdef Judge judge
    cdef Journal* journal
    cdef Scratch frames
    cdef double* arena_end
    cdef double margin, threshold

    cdef int run(self, GramNode node) except -1 nogil
    cdef int explore(self, Frame* frame, Place at, int n_forced) except -1 nogil
    cdef int reframe(self, Frame* frame, Place at) except -1 nogil
    cdef int finish(self, Frame* frame, Place at) except -1 nogil
    cdef int offer(self, const int* units, int count) except -1 nogil
