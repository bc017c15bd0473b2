from ..arithmetic.data cimport Data
from ..arithmetic.memory cimport Memory


# A subset with its least-squares tableau, in Gram arithmetic, so that a change is cheap to price.
#
# Row i holds, for every column, its coefficient on the subset's column i. At the places of the
# subset's own columns it holds minus the inverse of their Gram matrix. A chosen column that the
# others span has no row.
cdef class Tableau:
    cdef Data data
    cdef Memory memory
    cdef int n  # the padded length of a row
    cdef int rank, size, n_spanned
    cdef double loss, smallest_pivot
    cdef long long work
    cdef double* rows
    cdef double* b  # outside the subset: product with the residual; inside: the coefficient
    cdef double* d  # outside the subset: squared distance from its span
    cdef double* first_b  # the same for the empty subset
    cdef double* first_d
    cdef int* members  # by row: the column
    cdef int* row_of  # by column: the row, or -1
    cdef int* chosen  # by unit

    cdef double* pivot_row
    cdef double* block  # a group's own matrix, and then its vector
    cdef double* cache  # rows of the Gram matrix
    cdef int* cached_at  # by column: 1 + its row in the cache, or 0
    cdef int n_cached, batch
    cdef int most_columns  # of a subset
    cdef double* room

    cdef void clear(self) noexcept nogil
    cdef bint is_full(self) noexcept nogil
    cdef int add(self, int unit) except -1 nogil
    cdef int remove(self, int unit) except -1 nogil
    cdef double rough_gain(self, int unit, int* rank) noexcept nogil
    cdef double gain(self, int unit, int* rank) except? -1 nogil
    cdef double cost(self, int unit) except? -1 nogil

    cdef double eliminate_block(self, int width, int* rank) noexcept nogil
    cdef const double* gram_row(self, int column) except NULL nogil
    cdef int cache_rows(self, int column) except -1 nogil
    cdef int most_promising(self) noexcept nogil
    cdef bint is_independent(self, int column) noexcept nogil
    cdef int add_column(self, int column) except -1 nogil
    cdef void remove_column(self, int column) noexcept nogil
    cdef void sweep(self, int column, double pivot, double sign) noexcept nogil
