from libc.stdint cimport int64_t

from .ledger cimport Ledger
from .path cimport Path
from .reader cimport Reader


# Where a witness has barred units: at a position with a serial, and how many are still open.
cdef struct Barring:
    int position, n_open
    long long serial


# The sparse ridge witness, and the leaves of a tree that has one.
cdef class RidgeTests:
    cdef list arrays
    cdef Path path
    cdef Reader witness
    cdef Ledger ledger  # None unless the tree is priced
    cdef object tariff
    cdef long long n_fresh

    cdef int height
    cdef double* target
    cdef double* dense  # NULL if the columns are sparse
    cdef double* values
    cdef int* rows
    cdef int64_t* starts
    cdef double* shifts
    cdef double* along
    cdef double* penalties  # by column
    cdef int* signs  # by column: bit 0 if it may not be above 0, and bit 1 if not below
    cdef int* is_counted  # by column
    cdef int* first_of  # by unit, among `members`
    cdef int* members  # the columns that count, by unit

    cdef int* open  # units: those that are not barred come first
    cdef Barring* barrings
    cdef int n_barrings

    # Of the latest witness.
    cdef int position
    cdef long long serial
    cdef bint is_valid
    cdef double constant, error
    cdef double* u
    cdef double* x  # by column
    cdef int* listed  # the columns where it is not 0
    cdef int n_listed
    cdef double* scores  # by unit
    cdef long long* scored_by  # by unit: the number of the witness
    cdef long long n_witnesses
    cdef double u_along

    cdef int evaluate(self, leaves, double limit) except -1 nogil
    cdef int find_residual(self) noexcept nogil
    cdef double score(self, int unit) noexcept nogil
    cdef int n_open(self) noexcept nogil
    cdef double find_room(self) noexcept nogil
    cdef double charge(self, int unit) noexcept nogil
    cdef bint is_candidate(self, int unit, double left) noexcept nogil
    cdef double slack(self, double limit) noexcept nogil
    cdef int holds(self, leaves, int kind, double limit) except -1 nogil
    cdef int holds_afresh(self, leaves, int kind) except -1 with gil
