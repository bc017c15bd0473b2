from ...arithmetic.memory cimport Memory
from .block_kernels cimport Model
from .layout cimport WIDEST, Block, Row
from .subsets cimport Subsets


# What the ascent maximises: the bound with a soft minimum in each block, plus two barriers.
cdef struct Smoothing:
    double price, temperature
    double outer_barrier  # times log det(Q - D)
    double inner_barrier  # times log det(D)

# A block and its part of the outer problem, in the block's own coordinates, where D = I.
cdef struct Local:
    Block block
    Row root[WIDEST]  # root root' = the curvature of the outer problem
    Row centre  # the outer problem's minimiser
    Row turn[WIDEST]  # R = (the R that the steps started from) turn
    double soft  # the block's soft minimum
    double outer_rise  # since the start


# Improves one block while the others stand still.
cdef class Newton:
    cdef Subsets subsets
    cdef Memory memory
    cdef float* room
    cdef Model model
    cdef Smoothing smoothing
    cdef long long work

    cdef double improve(self, Block* block, Row* W, const double* centre, int steps, Row* middle,
                        double* pull) noexcept nogil
    cdef void grow(self, Local* at, Row* curvature) noexcept nogil
    cdef double step(self, Local* at) noexcept nogil
    cdef void describe(self, Local* at) noexcept nogil
    cdef double move(self, Local* to, Local* at, Row* curvature, Row* change, const double* shift,
                     double length) noexcept nogil
