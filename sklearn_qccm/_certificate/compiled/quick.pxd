from .chain cimport Level
from .constrained cimport ConstrainedFit
from .gram cimport Gram
from .path cimport Path
from .reader cimport Reader


# Count leaves, scans and the diagonal witness. True means that a leaf holds, and False means only
# "not sure".
cdef class QuickTests:
    cdef list arrays
    cdef Path path
    cdef Gram keeps  # None if it is too large to carry
    cdef ConstrainedFit constrained  # None if there are no constraints
    cdef double limit, first_limit
    cdef double extra  # what the limit takes off the last entry, beyond the first limit

    cdef Level* level  # of `keeps`, at the leaf
    cdef int n_free, n_units  # its rows that are not settled, and their units
    cdef int* free  # those rows, and then the target's
    cdef int* starts  # by unit of the level: its first place in `free`
    cdef int* rows
    cdef int* later  # 1, 2, 3, ...
    cdef double* zeros
    cdef double* first
    cdef double* second
    cdef double* matrix
    cdef double* roots  # by column: the diagonal witness's v,
    cdef double* pulls  # and its t

    cdef void use_limit(self, double limit) noexcept nogil
    cdef int find_free(self) except -1 nogil
    cdef int count(self) except -1 nogil
    cdef int scan(self) except -1 nogil
    cdef int scan_columns(self) except -1 nogil
    cdef int units_fail(self, int one, int other) except -1 nogil
    cdef int rows_fail(self, int* rows, int count) except -1 nogil
    cdef int rows_fail_plainly(self, int* rows, int count) except -1 nogil
    cdef void use_diagonal(self, Reader reader) noexcept nogil
    cdef int witness(self) except -1 nogil


cdef double highest_prices(double* prices, int count, int budget) noexcept nogil
