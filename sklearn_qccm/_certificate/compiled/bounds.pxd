from .duals cimport Duals
from .ledger cimport Ledger
from .path cimport Path
from .priced cimport PricedBound
from .reader cimport Reader


# The latest block or direction witness, and the leaves that it closes.
cdef class Bounds:
    cdef Path path
    cdef Reader witness
    cdef Duals duals  # None if they are too large to carry
    cdef Ledger ledger  # None for a tree that only counts

    # The witness's node.
    cdef int position, budget, spent
    cdef long long serial
    cdef bint is_priced

    cdef PricedBound bound  # None unless it has been evaluated
    cdef bint is_fresh, closes_all
    cdef dict carried  # bounds on carried dual vectors, by token and near-dependencies

    cdef void note_node(self) noexcept nogil
    cdef int evaluate(self, leaves) except -1 nogil
    cdef int choose(self, leaves) except -1 with gil
    cdef PricedBound bound_on(self, Duals duals)
    cdef void forget(self)
    cdef int hold(self, leaves, double limit) except -1 nogil
    cdef bint close(self, double limit) noexcept nogil
    cdef int evaluate_afresh(self, leaves) except -1 with gil
