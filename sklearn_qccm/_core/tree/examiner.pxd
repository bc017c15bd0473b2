from ..arithmetic.data cimport Data
from ..arithmetic.memory cimport Memory
from ..arithmetic.node cimport Node
from .cheap cimport CheapSearch
from .enforcer cimport Enforcer
from .journal cimport Journal
from .judge cimport Judge
from .level cimport Level
from .policy cimport Policy
from .pricer cimport Pricer
from .relaxer cimport Relaxer
from .stack cimport NodeStack


# Does one piece of work at a time on the stack's top node, until it is closed or has branched.
cdef class Examiner:
    cdef Data data
    cdef Journal* journal
    cdef Judge judge
    cdef NodeStack stack
    cdef CheapSearch cheap
    cdef Enforcer enforcer
    cdef Policy policy
    cdef Pricer pricer
    cdef Relaxer relaxer
    cdef Memory memory
    cdef int* attaining  # units

    cdef int step(self, Level level) except -1 nogil
    cdef int step_priced(self, Level level) except -1 nogil
    cdef int branch_on_unit(self, Level level, double threshold) except -1 nogil
    cdef int prepare(self, Level level) except -1 nogil
    cdef int test(self, Level level, double cutoff, double threshold) except -1 nogil
    cdef int try_gram(self, Level level, double threshold) except -1 nogil
    cdef int wants_to_tighten(self, Level level, double threshold) except -1 nogil
    cdef int split(self, Level level, double threshold) except -1 nogil
    cdef int close_if_attained(self, Level level) except -1 nogil
    cdef int leaf(self, int token) noexcept nogil
    cdef double additive_bound(self, Node node) noexcept nogil
    cdef int force(self, Node node, double threshold) noexcept nogil
    cdef int close_small(self, Node node, double threshold) except -1 nogil
    cdef bint may_fit_with(self, Node node, int unit, double threshold) noexcept nogil
    cdef int search_cheaply(self, Level level) except -1 nogil
