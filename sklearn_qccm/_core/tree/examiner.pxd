from .cheap cimport CheapSearch
from ..arithmetic.data cimport Data
from ..arithmetic.factor_node cimport FactorNode
from .journal cimport Journal
from .judge cimport Judge
from ..arithmetic.memory cimport Memory
from ..arithmetic.node cimport Node
from .policy cimport Policy
from .stack cimport NodeStack


cdef class Examiner:
    cdef Data data
    cdef Memory memory
    cdef Journal* journal
    cdef Judge judge
    cdef NodeStack stack  # the node examined is always its top
    cdef CheapSearch cheap
    cdef Policy policy

    # A witness to start the relaxation from (see DiagonalNode.start_from): at first the caller's,
    # then that of the first relaxed node.
    cdef double* seed
    cdef bint seed_is_own
    cdef double root_bound

    cdef int step(self, Node node) except -1 nogil
    cdef int prepare(self, Node node) except -1 nogil
    cdef int leaf(self, int token) noexcept nogil
    cdef int witness_leaf(self, Node node) noexcept nogil
    cdef double additive_bound(self, Node node) noexcept nogil
    cdef int force(self, Node node, double limit) noexcept nogil
    cdef int close_small(self, Node node, double limit) except -1 nogil
    cdef bint should_scan(self, Node node, double limit) noexcept nogil
    cdef int wants_relaxation(self, Node node, double limit) except -1 nogil
    cdef int tighten(self, Node node, double limit) except -1 nogil
    cdef int fix_by_relaxation(self, Node node, double limit) noexcept nogil
    cdef int try_gram(self, FactorNode node, double limit) except -1 nogil
    cdef int search_cheaply(self, Node node) except -1 nogil
    cdef bint should_untangle(self, Node node) noexcept nogil
    cdef int branch_on_best(self, Node node, double limit) noexcept nogil
