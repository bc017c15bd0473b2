from .duals cimport Duals
from .ledger cimport Ledger
from .path cimport Path
from .quick cimport QuickTests


# The leaves of a priced node that need no witness with a price.
cdef class TotalTests:
    cdef Path path
    cdef Ledger ledger
    cdef Duals duals  # None if they are too large to carry
    cdef QuickTests quick
    cdef object tariff
    cdef long long n_fresh

    cdef int least_total(self) noexcept nogil
    cdef int most_units(self, leaves) except -2 nogil
    cdef int weigh_afresh(self, leaves) except -1 with gil
    cdef int count(self, leaves) except -1 nogil
    cdef int scan(self, leaves) except -1 nogil
    cdef bint fails_quickly(self, int place, int total) except -1 nogil
    cdef int fails_afresh(self, leaves, int unit, int total) except -1 with gil
