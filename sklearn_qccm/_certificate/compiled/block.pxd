from .priced cimport Care, PricedBound
from .reader cimport WIDEST, Block, Row

# What a row of R may have left outside the span of others, and still be ignored.
cdef struct Leftover:
    double most
    double reach  # the most that it is multiplied by, which is charged


# A block's rows of R in the order of their parts, and the least values over sets of those parts.
cdef struct Inner:
    int width, n_parts
    int units[WIDEST]
    int ends[WIDEST]  # of each part's rows
    Row costs, least_with, least_without
    Leftover leftovers[WIDEST]  # by row
    double spanned  # a row this close to the span of others is always ignored
    double s_length


cdef class BlockBound(PricedBound):
    cdef double* totals  # by unit: the sum of its shares
    cdef Row* R  # a row for each of the witness's columns
    # By row of R: its column's largest coefficient in any fit, and its dual vector's null part.
    cdef double* largest_coefficient
    cdef double* null_length

    cdef void find_rows(self, Row* R, const Block* block, double* vectors) noexcept nogil
    cdef Leftover leftover(self, int row) noexcept nogil
    cdef double inner_problem(self, const Block* block, int first, Care care) noexcept nogil
