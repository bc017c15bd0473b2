from ..arithmetic.factor_node cimport FactorNode
from ..arithmetic.gram_node cimport GramNode
from ..arithmetic.node cimport Node
from ..bounds.bound cimport Bound


# How far the examination of a node has come. docs/development.md draws the moves between these.
cdef enum Phase:
    NEW  # not looked at, and not yet counted
    CHOOSING  # whether to relax it is open
    TIGHTENING  # its bound has asked for another step
    SPLITTING  # its bound has had its turn: what is left is to enumerate, or to branch

cdef enum Event:
    REACHED  # the search has moved to another node
    COUNTED
    RESHAPED  # it has changed so much that its bound may have another turn
    BOUND_GOES_ON
    BOUND_IS_DONE


# One step down the search's path: a node, its bound, and how far both have been taken.
cdef class Level:
    cdef char apart[128]  # from another thread's, which Python may allocate next door
    cdef Node node
    cdef FactorNode factor  # one of these two is `node`, and the other is None
    cdef GramNode gram
    cdef Bound bound
    cdef long long witness  # the number of the bound's witness
    cdef int position  # how much of the trail has been applied
    cdef Phase phase  # written by notify() alone

    cdef void notify(self, Event event) noexcept nogil
    cdef int apply(self, int entry) except -1 nogil
    cdef int apply_to_account(self, int total, bint is_above) except -1 nogil
    cdef int copy(self, Level other, bint will_drop) except -1 nogil
    cdef int convert(self, Level other, double threshold) except -1 nogil
