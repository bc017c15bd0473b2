from ...arithmetic.node cimport Duals, Node
from .layout cimport Block
from .outer cimport Outer


cdef int add_missing_columns(Block* blocks, int count, Node node, int width,
                             double* shares) except -1 nogil
cdef int group_by_columns(Block* blocks, int count, Node node, const Duals* duals, Outer outer,
                          int width) except -1 nogil
cdef int group_by_witness(Block* blocks, int count, Node node, const Duals* duals, Outer outer,
                          int width) except -1 nogil
