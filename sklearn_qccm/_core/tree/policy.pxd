from ..arithmetic.node cimport Node
from .level cimport Level


cdef enum:
    BANDS = 10  # of the inherited gap, as a share of the slack


# Chooses, node by node, between the bound and the cheap search.
cdef class Policy:
    cdef bint is_adaptive  # if not, every node is relaxed that can be
    cdef double bias  # the average log of (work without relaxing / work predicted)
    cdef double savings[BANDS]  # the average share of that work that relaxing saved

    # About the last node that was asked about.
    cdef double predicted  # log work
    cdef int band  # -1 unless its relaxation has yet to be judged
    cdef long long allowance  # work that the cheap search may spend on it

    cdef int wants_relaxation(self, Level level, double threshold, bint is_warm) except -1 nogil
    cdef double predict(self, Node node, double threshold) except? -1 nogil
    cdef void cheap_search_took(self, long long work, bint finished) noexcept nogil
    cdef void node_closed(self) noexcept nogil
    cdef int node_stays_open(self, Node node, double threshold) except -1 nogil
    cdef void learn_saving(self, double share) noexcept nogil
