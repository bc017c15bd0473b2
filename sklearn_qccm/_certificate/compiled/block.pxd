from .chain cimport Level
from .duals cimport Duals
from .reader cimport WIDEST, Block, Reader, Row

# A block's rows of R in the order of their parts, and the least values over sets of those parts.
cdef struct Inner:
    int width, n_parts
    int units[WIDEST]
    int ends[WIDEST]  # of each part's rows
    Row costs, least_with, least_without
    double spanned  # a row whose square is below this adds nothing
    double neglected  # the greatest such square so far


# The bound of one block witness on its node, and on each child. The numbered steps are those of
# docs/certificate-format.md.
cdef class BlockBound:
    cdef list arrays
    cdef Duals duals
    cdef Reader witness
    cdef double limit
    cdef double value  # minus infinity if the witness is not valid
    cdef double outer_value  # all of it but the inner problems
    cdef double error
    cdef double longest_fit  # the length of coefficients that the error allows for
    cdef double spanned, neglected  # as in Inner
    cdef int n  # the sum of the blocks' ranks
    cdef int* row_of  # by column, in the level
    cdef double* totals  # by unit: the sum of its shares,
    cdef double* rise_if_kept  # and the first term of each rise
    cdef double* rise_if_dropped
    cdef Row* R  # a row for each of the witness's columns
    cdef double* U
    cdef double* factor  # of I - U U'
    cdef double* s
    cdef double* v
    cdef double* directions
    cdef double* products
    cdef double* along

    cdef void evaluate(self, const Level* level, int budget) noexcept nogil
    cdef bint add_inner_problems(self, int widenings, bint pivots) noexcept nogil
    cdef bint stack_blocks(self, const Level* level) noexcept nogil
    cdef void find_rows(self, Row* R, const Block* block, double* vectors) noexcept nogil
    cdef double inner_problems(self, bint pivots) noexcept nogil
    cdef double inner_problem(self, const Block* block, const Row* R, bint pivots) noexcept nogil
    cdef bint closes_node(self) noexcept nogil
    cdef bint closes_child(self, int unit, bint dropped) noexcept nogil
    cdef double outer_rise(self, int unit, bint dropped) noexcept nogil
