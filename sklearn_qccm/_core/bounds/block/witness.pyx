"""Rounds a block witness, and writes it. docs/certificate-format.md specifies the bytes.

A witness is rounded before its bound is computed, so rounding can cost strength but never truth.
"""

from libc.math cimport frexp, ldexp, rint, sqrt

from ..proof cimport write, write_float, write_signed
from .layout cimport row_product

cdef int ROW_BITS = 11  # that a row of R keeps; with fewer, trees grow by more than bytes are saved
cdef int MOST_PLACES = 127
cdef double S_STEPS = 1024  # in the root of the price
cdef double MOST_STEPS = 1e15  # so that a count of steps is exact in a double


cdef inline double whole(double steps) noexcept nogil:
    return rint(min(max(steps, -MOST_STEPS), MOST_STEPS))


cdef void round_row(Block* block, int i, double dual_length) noexcept nogil:
    """Finely enough for the row's own direction, and for what it adds to U."""
    cdef double* row = block.R[i]
    cdef int exponent, j
    cdef bint is_used = row[i] > 0
    frexp(min(sqrt(row_product(row, row)), 1 / dual_length), &exponent)
    block.places[i] = min(max(ROW_BITS - exponent, 0), MOST_PLACES)
    cdef double step = ldexp(1, -block.places[i]), steps = 1 / step
    for j in range(i + 1):
        row[j] = whole(row[j] * steps) * step
    if is_used:
        row[i] = max(row[i], step)


cdef void round_s(Block* block, double price) noexcept nogil:
    """Scaling s by k and the price by k^2 keeps it rounded."""
    cdef double step = sqrt(price) / S_STEPS
    cdef int i
    for i in range(block.rank):
        block.s[i] = whole(block.s[i] / step) * step


cdef void write_blocks(Proof* proof, const Block* blocks, int count, double price,
                       const double* shares, Data data) noexcept nogil:
    """`shares` is NULL where each column is a unit."""
    cdef int i
    write(proof, shares != NULL)
    write(proof, count)
    for i in range(count):
        write_block(proof, blocks + i, price, data.column_labels, shares)


cdef void write_block(Proof* proof, const Block* block, double price, const int* labels,
                      const double* shares) noexcept nogil:
    cdef int flags = 0, i, j
    cdef double steps
    write(proof, block.width)
    for j in range(block.width):
        write(proof, labels[block.columns[j]])
    for i in range(block.rank):
        flags += block.is_dependent[i] << i
    write(proof, block.rank)
    write(proof, block.n_pivots)
    write(proof, flags)
    for i in range(block.rank):
        write(proof, block.places[i])
        steps = ldexp(1, block.places[i])
        for j in range(i + 1):
            write_signed(proof, <long long>whole(block.R[i][j] * steps))
    steps = S_STEPS / sqrt(price)
    for i in range(block.rank):
        write_signed(proof, <long long>whole(block.s[i] * steps))
    for j in range(block.width if shares else 0):
        write_float(proof, shares[block.columns[j]])
