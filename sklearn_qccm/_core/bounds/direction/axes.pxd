from ...arithmetic.data cimport Data
from ...arithmetic.gram_node cimport GramNode
from ...arithmetic.memory cimport Memory, Scratch
from ...arithmetic.node cimport Duals, Node


# The columns of one free unit, in `Axes.columns`: first its axes, then its pivots, then the rest.
cdef struct Part:
    int unit, width, n_axes, n_pivots
    int first_column, first_axis
    size_t first_step


# An *axis* is a coefficient that the fit determines: that of an independent column, or of a
# dependent one less multiples of its unit's *pivots*, whose null parts cancel its own. Only the
# node that is being examined needs them, so all levels of a stack share one set.
cdef class Axes:
    cdef Memory memory
    cdef Scratch room, dual_room
    cdef Duals duals
    cdef int n_parts, count, stride
    cdef Part* parts
    cdef int* columns
    cdef double* steps  # for each of a part's axes and pivots: how much of each pivot it has lost
    cdef double* P  # the products of the axes' dual vectors; both triangles
    cdef double* c  # where the loss is least
    cdef double* lengths  # by axis: that of its dual vector if nothing cancelled
    cdef double* vectors  # the dual vectors, at `duals.stride`; unused for a Gram node

    cdef int load(self, Node node) except -1 nogil
    cdef int reserve(self) except -1 nogil
    cdef int load_gram(self, GramNode node) except -1 nogil
    cdef int load_part(self, Part* part, Node node) except -1 nogil
    cdef double leak(self, const double* b) except? -1 nogil
    cdef void spread(self, const Part* part, const double* b, double* by_column) noexcept nogil
