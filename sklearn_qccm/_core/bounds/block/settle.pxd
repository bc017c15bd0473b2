from ...arithmetic.node cimport Duals, Node
from .layout cimport Block


cdef void remove_decided(Block* block, Node node) noexcept nogil
cdef int settle(Block* block, Node node, const Duals* duals, double new_length) except -1 nogil
