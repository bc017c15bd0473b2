from ...arithmetic.data cimport Data
from ..proof cimport Proof
from .layout cimport Block


cdef void write_blocks(Proof* proof, const Block* blocks, int count, double price,
                       const double* shares, Data data, bint are_relaxed) noexcept nogil
