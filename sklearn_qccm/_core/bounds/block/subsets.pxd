from ...arithmetic.data cimport Data
from ...arithmetic.memory cimport Memory
from .block_kernels cimport Model
from .layout cimport Block


# The inner problem of one block at a time: the value of each subset of its columns.
cdef class Subsets:
    cdef Data data
    cdef Memory memory
    cdef double* room
    cdef double* table
    cdef const double* sizes  # by subset: its share of units; huge if it splits one
    cdef double* column_counts  # `sizes` where each column is a unit
    cdef double* unit_shares  # `sizes` otherwise
    cdef int* listed
    cdef long long work

    cdef void choose(self, const Block* block, const double* shares, bint are_ones) noexcept nogil
    cdef void evaluate(self, Block* block, double price) noexcept nogil
    cdef double soften(self, const Block* block, double temperature, Model* model) noexcept nogil
