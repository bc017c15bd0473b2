cimport cython

from ...arithmetic.data cimport Data
from ...arithmetic.memory cimport Memory
from ...arithmetic.meter cimport Meter


cdef enum:
    MOST_WORKING = 1500  # columns


# Products among the columns that have been in a working set. The nodes of one stack share them.
@cython.final
cdef class Products:
    cdef Data data
    cdef Memory memory
    cdef int count
    cdef int* slot_of  # by column: 1 + its slot, or 0
    cdef int* column_of  # by slot
    cdef double* known  # a packed lower triangle by slot; NaN where nobody has asked yet
    cdef double* with_target  # by slot
    cdef double* room
    cdef double* copies
    cdef int* slots  # of the working set

    cdef int gather(self, const int* columns, int m, double* matrix, double* b,
                    Meter* meter) except -1 nogil
    cdef double* entry(self, int slot, int other) noexcept nogil
    cdef int fill_in_batches(self, int m, Meter* meter) except -1 nogil
    cdef int multiply(self, const int* batch, int count, Meter* meter) except -1 nogil
    cdef int admit(self, int column) except -1 nogil
