# The bytes of a proof. docs/certificate-format.md specifies the tokens.

from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memcpy

from ..arithmetic.data cimport Data


cdef enum Token:
    COUNT_LEAF = 0
    SCAN_LEAF = 1
    WITNESS_LEAF = 2
    ADDITIVE_LEAF = 3
    DROP_FIRST = 4
    DIAGONAL_WITNESS = 5
    WEIGHTED_WITNESS = 6
    RIDGE_WITNESS = 7
    BLOCK_WITNESS = 8
    CONSTRAINED_WITNESS = 9
    SHARED_WITNESS = 10
    DIRECTION_WITNESS = 11
    TOTAL_BRANCH = 12
    COUNTING = 13
    RULE_LEAF = 15
    FIRST_BRANCH = 16

cdef struct Proof:
    bint is_recording, out_of_memory
    unsigned char* data
    size_t length, capacity


cdef inline bint has_room(Proof* proof) noexcept nogil:
    """Whether the proof is being recorded and can take eight more bytes."""
    cdef size_t capacity = 2 * proof.capacity + 4096
    cdef void* larger
    if proof.is_recording and proof.length + 8 > proof.capacity:
        larger = realloc(proof.data, capacity)
        if larger == NULL:
            proof.is_recording, proof.out_of_memory = False, True
        else:
            proof.data, proof.capacity = <unsigned char*>larger, capacity
    return proof.is_recording


cdef inline void write(Proof* proof, uint64_t number) noexcept nogil:
    """The number must be below 2^56."""
    if not has_room(proof):
        return
    cdef size_t at = proof.length
    while number >= 128:
        proof.data[at] = 128 | (number & 127)
        number >>= 7
        at += 1
    proof.data[at] = number
    proof.length = at + 1


cdef inline void write_signed(Proof* proof, long long number) noexcept nogil:
    write(proof, 2 * number if number >= 0 else -2 * number - 1)


cdef inline void write_bits(Proof* proof, uint64_t bits, int n_bytes) noexcept nogil:
    cdef int i
    if has_room(proof):
        for i in range(n_bytes):
            proof.data[proof.length + i] = (bits >> (8 * i)) & 255
        proof.length += n_bytes


cdef inline void write_float(Proof* proof, float value) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &value, 4)
    write_bits(proof, bits, 4)


cdef inline void write_double(Proof* proof, double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    write_bits(proof, bits, 8)


cdef inline void write_near_dependencies(Proof* proof, Data data, bint are_used) noexcept nogil:
    cdef int i
    write(proof, data.n_near_dependencies if are_used else 0)
    for i in range(data.near_dependencies_length if are_used else 0):
        write(proof, data.near_dependencies[i])


cdef inline void write_prices(Proof* proof, double price, double surcharge,
                              bint is_counting) noexcept nogil:
    write_double(proof, price)
    if not is_counting:
        write_float(proof, surcharge)
