from libc.stdint cimport int64_t

from .kernels cimport dot, subtract


# A vector in the space of the rows, with its product with the vector that centres sparse columns.
cdef struct Vector:
    const double* entries
    double along


# The columns of a Problem, dense or sparse. Nothing else knows how they are stored.
cdef class Columns:
    cdef tuple arrays
    cdef readonly int n_rows, count
    cdef readonly long long work  # of a product with one column, on average
    cdef const double* target
    cdef const int* places  # by column: where it is stored, or NULL for its own number
    cdef const double* dense  # NULL if they are sparse, as in SparseMatrix:
    cdef const int64_t* starts
    cdef const int* rows
    cdef const double* values
    cdef const double* shifts
    cdef const double* along

    cdef Vector vector(self, const double* entries) noexcept nogil
    cdef Vector view(self, int column, double* room) noexcept nogil
    cdef void read(self, int column, double* out) noexcept nogil
    cdef double square(self, int column) noexcept nogil
    cdef void settle(self, double* out, double owed) noexcept nogil


cdef inline size_t place_of(Columns columns, int column) noexcept nogil:
    return column if columns.places == NULL else columns.places[column]


cdef inline double product(Columns columns, int column, Vector vector) noexcept nogil:
    cdef size_t place = place_of(columns, column)
    cdef double total = 0
    cdef int64_t i
    if columns.dense != NULL:
        return dot(columns.dense + place * columns.n_rows, vector.entries, columns.n_rows)
    for i in range(columns.starts[place], columns.starts[place + 1]):
        total += columns.values[i] * vector.entries[columns.rows[i]]
    return total - columns.shifts[place] * vector.along


cdef inline double take(Columns columns, int column, double factor, double* out) noexcept nogil:
    """out -= factor * column, once the sum of what this returns has been given to `settle`."""
    cdef size_t place = place_of(columns, column)
    cdef int64_t i
    if columns.dense != NULL:
        subtract(out, factor, columns.dense + place * columns.n_rows, columns.n_rows)
        return 0
    for i in range(columns.starts[place], columns.starts[place + 1]):
        out[columns.rows[i]] -= factor * columns.values[i]
    return factor * columns.shifts[place]
