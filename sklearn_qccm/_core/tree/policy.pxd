from ..arithmetic.node cimport Node


cdef enum Mode:
    NONE = 0
    DIAGONAL = 1
    AUTO = 2

cdef enum:
    BANDS = 10  # of the inherited gap, as a share of the slack


cdef class Policy:
    cdef Mode mode
    cdef double bias  # the average log of (work without relaxing / work predicted)
    cdef double savings[BANDS]  # the average share of that work that relaxing saved

    # About the last node that was asked about.
    cdef double predicted  # log work
    cdef int band  # -1 unless its relaxation has yet to be judged
    cdef long long allowance  # work that the cheap search may spend on it

    cdef int wants_relaxation(self, Node node, double limit, bint is_warm) except -1 nogil
    cdef double predict(self, Node node, double limit) except? -1 nogil
    cdef void cheap_search_took(self, long long work, bint finished) noexcept nogil
    cdef void node_closed(self) noexcept nogil
    cdef int node_stays_open(self, Node node, double limit) except -1 nogil
    cdef void learn_saving(self, double share) noexcept nogil
