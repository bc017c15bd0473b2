from .priced cimport PricedBound


cdef class DirectionBound(PricedBound):
    cdef int* rows  # by unit: its row of U, or -1
