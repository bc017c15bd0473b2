from .arithmetic.memory cimport Memory


# The one place that says whether a subset is allowed. The Judge asks for every branching loop, and
# the swaps ask before each move. A bound needs no rule to be valid, so none asks.
cdef class Rules:
    cdef Memory memory
    cdef int n_forced
    cdef int* forced

    cdef bint allows(self, const int* is_chosen) noexcept nogil
