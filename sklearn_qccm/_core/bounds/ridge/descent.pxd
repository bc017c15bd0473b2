cimport cython

from ...arithmetic.data cimport Data
from ...arithmetic.lazy_node cimport LazyNode
from ...arithmetic.memory cimport Memory
from .products cimport Products


# A unit of the working set.
cdef struct Member:
    int first, width  # its places among the columns
    double charge, root_charge  # 0 if it is kept
    double length  # of its part of v
    double curvature  # at least the greatest eigenvalue of its block
    bint is_whole  # the relaxation pays its full charge

cdef struct Item:
    double worth  # its score for each unit of its charge
    double charge
    int unit


cdef double last_worth(Item* items, int count, double room, int* n_taken) noexcept nogil


# Solves the relaxation on a working set. The nodes of one stack take turns with it.
@cython.final
cdef class Descent:
    cdef Data data
    cdef Memory memory
    cdef Products products
    cdef int n, m  # members, and their columns
    cdef Member* members
    cdef Item* items
    cdef int* columns
    cdef double room, total  # the node's room, and the target's square
    cdef double left, shared  # the room that the whole members leave, and the others' use of it
    cdef double primal, dual  # the relaxation on the working set lies between these

    # With v = sqrt(diagonal) x, the loss is total - 2 b'v + v'H v + v'v, and g = b - H v.
    cdef double* H
    cdef double* b
    cdef double* g
    cdef double* v
    cdef double* roots
    cdef double* steps

    # By unit, from the latest pass.
    cdef double* scores
    cdef double* residual
    cdef double* spread  # by column: x during a pass, and else 0

    cdef int load(self, LazyNode node, const int* units, int n, const double* x) except -1 nogil
    cdef long long solve(self, double threshold, bint is_verdict_enough) noexcept nogil
    cdef void find_primal(self) noexcept nogil
    cdef void find_dual(self) noexcept nogil
    cdef double allowed(self, int place, double pull) noexcept nogil
    cdef void improve(self, Member* member) noexcept nogil
