from ...arithmetic.data cimport Data
from ..proof cimport Proof
from .layout cimport Block


cdef void write_blocks(Proof* proof, const Block* blocks, int count, double price,
                       const double* shares, Data data) noexcept nogil
cdef void round_row(Block* block, int i, double dual_length) noexcept nogil
cdef void round_s(Block* block, double price) noexcept nogil
