from .columns cimport Columns
from .memory cimport Memory


# A view of a Problem without the GIL. problem.py describes the fields.
cdef class Data:
    cdef object problem  # keeps the arrays alive
    cdef int n_columns, n_rows, n_units, widest, dual_rank
    cdef readonly Columns columns
    cdef const double* target  # that subsets are fitted to; the bounds use that of `columns`
    cdef const double* noise
    cdef const int* starts
    cdef const int* unit_of
    cdef const int* unit_labels
    cdef const int* column_labels
    cdef double floor, dual_error, near_error, null_error, null_leak, gram_error
    cdef double backward_error, rank_threshold, singular_margin
    cdef double dual_noise, floor_error, sum_slack, spare_diagonal
    cdef bint has_inside  # some of the diagonal is within the columns

    # A *merged* view lists one of each run of copies, and is for Gram nodes alone.
    cdef int n_copies
    cdef int n_targets  # that each listed column stands for: 1 unless the view is merged
    cdef tuple merged_arrays

    # From Problem.ranks, if it has any. A rank is that of so many columns.
    cdef const int* widths
    cdef const int* least_ranks
    cdef const int* hidden_ranks
    cdef int columns_per_rank
    cdef double clear_square

    # The constraints. Their arrays mean nothing unless there are any.
    cdef bint is_constrained
    cdef const double* low
    cdef const double* high
    cdef const double* weights
    cdef const int* sum_of
    cdef const double* totals
    cdef int n_sums
    cdef double least_weight

    # As a proof lists them: for each, a number of columns and their labels.
    cdef int n_near_dependencies, near_dependencies_length
    cdef int* near_dependencies
    cdef Memory memory

    # Each of these may be NULL.
    cdef const int* costs
    cdef const double* dual
    cdef const double* ridge
    cdef const double* diagonal
    cdef const double* centre
    cdef const double* shares
    cdef const int* by_share

    cdef Data merged(self)
    cdef double square(self, int column) noexcept nogil
    cdef double inside(self, int column) noexcept nogil
    cdef int rank_added(self, int unit, int n_independent) noexcept nogil
    cdef bint forbids(self, int column, double sign) noexcept nogil
