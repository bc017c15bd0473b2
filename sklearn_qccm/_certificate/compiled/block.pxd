from .priced cimport PricedBound
from .reader cimport WIDEST, Block, Row

# A block's rows of R in the order of their parts, and the least values over sets of those parts.
cdef struct Inner:
    int width, n_parts
    int units[WIDEST]
    int ends[WIDEST]  # of each part's rows
    Row costs, least_with, least_without
    double spanned  # a row whose square is below this adds nothing
    double neglected  # the greatest such square so far


cdef class BlockBound(PricedBound):
    cdef double spanned, neglected  # as in Inner
    cdef double* totals  # by unit: the sum of its shares
    cdef Row* R  # a row for each of the witness's columns

    cdef void find_rows(self, Row* R, const Block* block, double* vectors) noexcept nogil
    cdef double inner_problems(self, bint pivots) noexcept nogil
    cdef double inner_problem(self, const Block* block, const Row* R, bint pivots) noexcept nogil
