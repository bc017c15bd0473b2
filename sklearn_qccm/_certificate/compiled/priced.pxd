from .chain cimport Level
from .duals cimport Duals
from .ledger cimport Ledger
from .reader cimport Reader


# How the inner problems are solved. What a lenient pass shows is NOT proved.
cdef enum Care:
    QUICK
    CAREFUL
    LENIENT


cdef inline double spread() noexcept nogil:
    # Added to the diagonal of F' M F, whose directions may be dependent.
    return 1e-7


cdef inline double widest_scale() noexcept nogil:
    # A priced node may scale s up or down by this factor.
    return 8


# The bound of a witness with a price, on its node and on each child. Subclasses make U and s, and
# solve the inner problems. The numbered steps are those of docs/certificate-format.md.
cdef class PricedBound:
    cdef list arrays
    cdef Duals duals
    cdef Reader witness
    cdef Ledger ledger  # None if the witness stands at a counting node
    cdef int budget, spent

    cdef bint is_valid
    cdef bint leaks  # more into null directions than rounding would, so it proves nothing
    cdef double floor, inner, error
    cdef double taken, ss, sf, ff  # |s - fitted|^2 and its terms, in the metric V
    cdef int n  # the rows of U
    cdef int* row_of  # by column, in the level
    cdef double* rise_if_kept  # by unit: the first term of each rise
    cdef double* rise_if_dropped
    cdef double* U
    cdef double* factor  # of I - U U'
    cdef double* s
    cdef double* v
    cdef double* directions
    cdef double* products
    cdef double* along

    cdef void evaluate(self, const Level* level, int budget, Ledger ledger,
                       int spent) noexcept nogil
    cdef double price_of(self, int unit) noexcept nogil
    cdef void retry(self, Care care) noexcept nogil
    cdef bint closes(self, double rise, double limit) noexcept nogil
    cdef bint closes_child(self, int unit, bint dropped, double limit) noexcept nogil
    cdef bint passes(self, double k, double allowance, double rise, double limit) noexcept nogil
    cdef double outer_rise(self, int unit, bint dropped) noexcept nogil

    cdef bint stack_rows(self, const Level* level) noexcept nogil
    cdef void solve_inner(self, Care care) noexcept nogil
    cdef int list_directions(self, int unit, bint dropped) noexcept nogil
