from .basis cimport Basis
from .data cimport Data
from .memory cimport Memory


cdef enum Role:
    ABSENT = 0  # it may not be used, and its coefficient is 0
    HELD = 1  # its coefficient stays where it is, usually at 0 or at a bound
    MOVING = 2  # it is in the basis

cdef enum:
    UNLIMITED_WORK = 0x7fffffff  # for `solve`


# Least squares under the problem's constraints, on a set of columns that may change between fits.
cdef class ActiveSet:
    cdef Data data
    cdef Memory memory
    cdef Basis basis
    cdef bint uses_own_noise  # else the rank threshold, as a bound for many subsets must

    # A penalty that is not in the matrix gets a row for each column that is present.
    cdef int capacity  # of columns
    cdef int height
    cdef int* penalty_rows  # by column
    cdef int* spare_rows  # from `n_present` on
    cdef double* room

    cdef int n_present
    cdef int* present  # the columns that are not absent, in no order
    cdef int* role  # by column
    cdef double* x  # by column; always within its bounds
    cdef double* residual
    cdef double drift  # its rounding error, from the longest point or step since it was fresh

    # By column. It is not tried again while this equals the count of that name.
    cdef int* spanned_at
    cdef int* tried_at
    cdef int n_removals, n_descents

    # By sum.
    cdef double* multipliers
    cdef double* deficits
    cdef double* squares
    cdef int* n_moving

    # By place in the basis.
    cdef double* change  # of the fit, in the basis's coordinates
    cdef double* direction
    cdef double* normals  # of the sums, in the basis's coordinates

    # Once it is solved, the least residual norm lies between `low` and `norm + error`.
    cdef bint is_solved
    cdef readonly double norm  # infinite if the sums cannot be met
    cdef readonly double low, error
    cdef public long long work

    cdef void clear(self) noexcept nogil
    cdef int copy(self, ActiveSet other) except -1 nogil
    cdef void admit(self, int unit) noexcept nogil
    cdef void exclude(self, int unit) noexcept nogil
    cdef bint has(self, int unit) noexcept nogil
    cdef double use_of(self, int unit) noexcept nogil
    cdef int solve(self, long long work) except -1 nogil

    cdef const double* vector(self, int column) noexcept nogil
    cdef int descend(self, long long last_work) except -1 nogil
    cdef bint has_stalled(self, double norm) noexcept nogil
    cdef double rounding_error(self) noexcept nogil
    cdef double error_from_sums(self) noexcept nogil
    cdef double refresh(self) noexcept nogil
    cdef double deficit(self, int which, double* size) noexcept nogil
    cdef int meet_sum(self, int which) except -1 nogil
    cdef int roomiest(self, int which, double deficit) noexcept nogil
    cdef bint step(self) noexcept nogil
    cdef void keep_to_sums(self) noexcept nogil
    cdef double slope(self, int column) noexcept nogil
    cdef double pull_on(self, int column, double tolerance) noexcept nogil
    cdef int steepest(self, double tolerance, bint among_tried) noexcept nogil
    cdef int release(self, int column) except -1 nogil
    cdef double noise_of_last(self) noexcept nogil
    cdef int spanned_column_pulls(self, double norm) except -1 nogil
    cdef void hold(self, int place) noexcept nogil
    cdef bint is_negligible_in_sum(self, double term, double size) noexcept nogil
    cdef bint meets_sums(self) noexcept nogil
    cdef double restore_sums(self) noexcept nogil
    cdef int finish(self) except -1 nogil
