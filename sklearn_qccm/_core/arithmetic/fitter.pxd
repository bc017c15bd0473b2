from .active_set cimport ActiveSet
from .data cimport Data
from .memory cimport Memory


# Fits one subset from its own columns, and says how far rounding may have moved the result.
cdef class Fitter:
    cdef Data data
    cdef Memory memory
    cdef ActiveSet constrained  # None if there are no constraints
    cdef int* columns
    cdef int* order
    cdef double* block
    cdef double* vector
    cdef double* reflectors
    cdef double* scratch

    # The last fit. Its true residual norm lies between low and high.
    cdef int n_columns, rank
    cdef double* coefficients  # by position in `columns`
    cdef double norm, low, high
    cdef double neglected  # the dependent columns' squared distances from the span of the others
    cdef readonly long long work

    cdef int fit(self, const int* units, int size) except -1 nogil
    cdef int fit_constrained(self, const int* units, int size) except -1 nogil
    cdef int fit_by_passes(self) except -1 with gil
    cdef int factorise(self, bint pivoted) except -1 nogil
    cdef int factorise_rows(self) except -1 nogil
    cdef int first_pivot(self, int height) noexcept nogil
    cdef bint is_far_from_singular(self) noexcept nogil
    cdef void bracket(self) noexcept nogil
    cdef object candidate(self, tuple units)
