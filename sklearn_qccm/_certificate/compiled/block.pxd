from .priced cimport PricedBound
from .reader cimport WIDEST, Block, Row

# A block's rows of R in the order of their parts, and the least values over sets of those parts.
cdef struct Inner:
    int width, n_parts
    int units[WIDEST]
    int ends[WIDEST]  # of each part's rows
    Row costs, least_with, least_without
    Row reaches  # by row: the most that it can be multiplied by
    double spanned  # a row this close to the span of others adds nothing


cdef class BlockBound(PricedBound):
    cdef double* totals  # by unit: the sum of its shares
    cdef Row* R  # a row for each of the witness's columns
    cdef double* largest_coefficient  # by row of R, in the fit of any subset

    cdef void find_rows(self, Row* R, const Block* block, double* vectors) noexcept nogil
    cdef double reach(self, int row) noexcept nogil
    cdef double inner_problem(self, const Block* block, int first, bint carefully) noexcept nogil
