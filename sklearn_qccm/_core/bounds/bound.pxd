from cpython.ref cimport PyObject

from ..arithmetic.data cimport Data
from ..arithmetic.memory cimport Memory
from ..arithmetic.node cimport Node
from .proof cimport Proof


# A relaxation: a lower bound on the loss of every subset below one node. It has a *witness*, the
# numbers from which a checker can compute the bound again, and raises that by an ascent. This is
# all that the tree knows of bounds. The base class is the bound that knows nothing.
cdef class Bound:
    cdef char apart[128]  # from another thread's, which Python may allocate next door
    cdef Node node
    cdef Data data
    cdef Memory memory

    # These follow from the witness. While there is none, value is minus infinity.
    cdef double value
    cdef double price  # with a lower budget or total, value + price * (the fall) holds
    cdef int total  # that the value is for, at a priced node
    cdef double* if_kept  # by unit: the value in that child, from measure_children()
    cdef double* if_dropped

    cdef double estimate  # of value, also where only an ancestor's is known; else minus infinity
    cdef bint has_start  # there is an earlier witness for the ascent to start from

    cdef bint is_proved(self) noexcept nogil
    cdef void discard(self) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef double target(self, double threshold) noexcept nogil
    cdef double value_at(self, int total, double threshold) noexcept nogil

    cdef int start_from(self, Bound other) except -1 nogil
    cdef void loosen(self) noexcept nogil
    cdef int copy(self, Bound other) except -1 nogil
    cdef void before_decision(self, int slot, bint dropped) noexcept nogil
    cdef bint is_available(self) noexcept nogil
    cdef bint takes_costs(self) noexcept nogil
    cdef bint needs_a_budget(self) noexcept nogil
    cdef double expected_work(self) noexcept nogil
    cdef int tighten(self, double threshold) except -1 nogil
    cdef int measure_children(self) except -1 nogil
    cdef int attained_by(self, int* units, double* norm) noexcept nogil
    cdef bint beats_a_scan(self) noexcept nogil
    cdef int choose_branch(self) except -2 nogil
    cdef bint prefers_to_drop(self, int unit) noexcept nogil
    cdef void write_witness(self, Proof* proof) noexcept nogil


cdef inline bint are_alike(Bound a, Bound b) noexcept nogil:
    return (<PyObject*>a).ob_type == (<PyObject*>b).ob_type
