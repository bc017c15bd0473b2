"""Writes a block witness into the proof. docs/certificate-format.md specifies the bytes."""

from ..proof cimport BLOCK_WITNESS, write, write_double, write_float


cdef void write_blocks(Proof* proof, const Block* blocks, int count, double price,
                       const double* shares, Data data, bint are_relaxed) noexcept nogil:
    """`shares` is NULL where each column is a unit."""
    cdef int i
    write(proof, BLOCK_WITNESS)
    write(proof, data.n_near_dependencies if are_relaxed else 0)
    for i in range(data.near_dependencies_length if are_relaxed else 0):
        write(proof, data.near_dependencies[i])
    write_double(proof, price)
    write(proof, shares != NULL)
    write(proof, count)
    for i in range(count):
        write_block(proof, blocks + i, data.column_labels, shares)


cdef void write_block(Proof* proof, const Block* block, const int* labels,
                      const double* shares) noexcept nogil:
    cdef int flags = not block.is_single, i, j
    write(proof, block.width)
    for j in range(block.width):
        write(proof, labels[block.columns[j]])
    for i in range(block.rank):
        flags += block.is_dependent[i] << (i + 1)
    write(proof, block.rank)
    write(proof, block.n_pivots)
    write(proof, flags)
    for i in range(block.rank):
        for j in range(i + 1):
            if block.is_single:
                write_float(proof, block.R[i][j])
            else:
                write_double(proof, block.R[i][j])
    for i in range(block.rank):
        write_double(proof, block.s[i])
    for j in range(block.width if shares else 0):
        write_float(proof, shares[block.columns[j]])
