from ..arithmetic.node cimport Node
from .journal cimport Journal
from .judge cimport Judge
from .level cimport Level
from .relaxer cimport Relaxer


# The tests of a priced node, and its decisions about totals.
cdef class Pricer:
    cdef Journal* journal
    cdef Judge judge
    cdef Relaxer relaxer
    cdef double full_fit  # at most the residual norm of all units

    cdef int test(self, Level level) except -1 nogil
    cdef int cut_range(self, Level level) except -1 nogil
    cdef double threshold(self, Node node, int total) noexcept nogil
    cdef int most_total(self, Node node) except -1 nogil
    cdef bint is_below_floor(self, Node node, int total) noexcept nogil
    cdef int cut_by_floor(self, Node node) except -1 nogil
    cdef int cut_by_bound(self, Level level) except -1 nogil
    cdef int force(self, Node node) noexcept nogil
    cdef int close_small(self, Node node) except -1 nogil
    cdef bint could_count(self, Node node) noexcept nogil
    cdef int start_counting(self, Node node) noexcept nogil
    cdef bint can_relax(self, Level level) noexcept nogil
    cdef bint should_halve(self, Level level) noexcept nogil
    cdef int halve(self, Node node) noexcept nogil
