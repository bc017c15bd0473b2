from ...arithmetic.node cimport Duals
from ..priced cimport PricedBound
from .children cimport Children
from .layout cimport Block
from .outer cimport Outer


cdef enum Stage:
    STALE  # the node has changed since the blocks were last settled
    EVALUATED  # the value is proved, and `outer` describes this node
    SWEEPING  # the blocks before `next_block` have had their turn


# Takes a block-diagonal matrix out of Q, and solves each small block exactly. It costs more than
# the diagonal bound, and stays strong where columns are close relatives or dependent.
cdef class BlockBound(PricedBound):
    cdef Outer outer
    cdef Children children
    cdef int width

    # The witness, with `price`. Decisions leave it alone until the next refresh().
    cdef Block* blocks
    cdef int n_blocks
    cdef double* shares  # by column: how much of its unit's price it bears
    cdef double* charges  # by column: that share of its unit's charge

    cdef Stage stage
    cdef int next_block
    cdef double smoothing  # a multiple of the least; it falls from sweep to sweep
    cdef double gap_before_sweep
    cdef double least_charge  # of a free unit, or 1 if that is less
    cdef Duals duals
    cdef bint has_scores

    cdef int reserve(self, int n_blocks) except -1 nogil
    cdef int begin(self, double threshold) except -1 nogil
    cdef int begin_sweep(self, double threshold) except -1 nogil
    cdef bint sweep(self, double threshold) noexcept nogil
    cdef int refresh(self, double threshold, double new_length) except -1 nogil
    cdef int make_feasible(self, double new_length) except -1 nogil
    cdef void rescale(self, double factor) noexcept nogil
    cdef void set_charges(self) noexcept nogil
    cdef double first_price(self, double threshold) noexcept nogil
    cdef double temperature(self) noexcept nogil
    cdef void adjust_price(self) noexcept nogil
    cdef void balance_shares(self) noexcept nogil
