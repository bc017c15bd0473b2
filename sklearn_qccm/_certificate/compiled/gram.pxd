from .chain cimport Chain, Level


# Levels are symmetric matrices, as lower triangles packed row by row. Eliminating is a step of
# Cholesky's method. root.py makes the root's matrix, and has the margin on its diagonal.
cdef class Gram(Chain):
    cdef double* pivot_row
    cdef int* eliminated  # the columns, in order; a level knows how many are its own
    cdef char* flags  # by column
    cdef object is_spanned  # of a column, and flags for the others

    cdef int can_skip(self, int column, int n_eliminated) except -1 nogil


cdef inline size_t row_start(int row) noexcept nogil:
    return <size_t>row * (row + 1) // 2


cdef inline double diagonal(const Level* level, int row) noexcept nogil:
    return level.values[row_start(row) + row]


cdef void gather(double* out, const double* matrix, const int* rows, int count,
                 const double* minus) noexcept nogil
cdef bint scale_pivot_row(double* out, const double* matrix, int pivot, const int* rows,
                          int count) noexcept nogil
