from ...arithmetic.memory cimport Memory, Scratch
from ...arithmetic.meter cimport Meter
from ...arithmetic.node cimport Duals, Node
from .layout cimport Block
from .newton cimport Newton
from .subsets cimport Subsets


# What ties the blocks together, in their n coordinates. Only the node that is being examined needs
# it, so all levels of a stack share one.
cdef class Outer:
    cdef Memory memory
    cdef Meter* meter
    cdef Subsets subsets
    cdef Newton newton
    cdef Scratch dual_room

    cdef int n, stride, length
    cdef double leak  # the length of what U has in null directions
    cdef double cancellation  # the length that U would have if no dual vectors cancelled
    cdef double* U  # for each coordinate, at `length`: R's combination of the dual vectors
    cdef double* fitted  # U times the target: where the loss is least
    cdef double* W  # inv(I - U U') - I
    cdef double* v  # s less the outer problem's minimiser
    cdef double* factor  # of I - U U'; in a sweep, the rows of W as each block saw them
    cdef double* spare  # in a sweep, what each block did to those rows
    cdef double* shifted

    cdef int reserve(self, int n, int length) except -1 nogil
    cdef double* vector(self, int coordinate) noexcept nogil
    cdef int gather(self, Block* blocks, int count, Node node,
                    const Duals* duals) except -1 nogil
    cdef void gather_block(self, const Block* block, Node node, const Duals* duals) noexcept nogil
    cdef bint factorise(self, int length, double diagonal, double sign) noexcept nogil
    cdef double largest_eigenvalue(self, int length) noexcept nogil
    cdef void form_W(self) noexcept nogil
    cdef void reorder(self, const int* order) noexcept nogil
    cdef double improve(self, Block* block, int steps) noexcept nogil
