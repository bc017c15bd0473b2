from ...arithmetic.memory cimport Memory
from ...arithmetic.node cimport Duals, Node
from .layout cimport Block
from .outer cimport Outer


# What a block witness says of each column and unit of one node.
cdef class Children:
    cdef Node node
    cdef Memory memory

    # By column, from its block's subsets. A unit's first column in a block has its whole rise.
    cdef double* rise_if_kept
    cdef double* rise_if_dropped
    cdef double* usage  # the soft minimum's weight on the subsets that hold it
    cdef int* places  # WIDEST * its block + its row there

    cdef double* score  # by unit: how far the relaxation uses it without paying for it

    cdef void read_block(self, const Block* block, int number, Outer outer,
                         double temperature) noexcept nogil
    cdef void scale_rises(self, double factor) noexcept nogil
    cdef double rise(self, int unit, bint dropped, Block* blocks, Outer outer,
                     double error) except -1 nogil
    cdef int score_units(self, Outer outer, const Duals* duals) except -1 nogil
