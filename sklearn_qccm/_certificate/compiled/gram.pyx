"""Cholesky's method along the path: on the Gram matrix for keeps, or on its inverse for drops."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from .path cimport Path
from .room cimport doubles, ints, room


cdef void gather(double* out, const double* matrix, const int* rows, int count,
                 const double* minus) noexcept nogil:
    """out = the part of the matrix on these ascending rows, less minus minus'. May be in place."""
    cdef const double* row
    cdef double factor
    cdef int i, j
    for i in range(count):
        row, factor = matrix + row_start(rows[i]), minus[i]
        for j in range(i + 1):
            out[j] = row[rows[j]] - factor * minus[j]
        out += i + 1


cdef bint scale_pivot_row(double* out, const double* matrix, int pivot, const int* rows,
                          int count) noexcept nogil:
    """If the pivot is not positive, this is False and the row is zero."""
    cdef double square = matrix[row_start(pivot) + pivot]
    cdef double scale = 1 / sqrt(square) if square > 0 else 0
    cdef int i
    for i in range(count):
        out[i] = scale * matrix[row_start(max(rows[i], pivot)) + min(rows[i], pivot)]
    return square > 0


@cython.final
cdef class Gram(Chain):
    def __init__(self, Path path not None, columns, triangle, *, bint is_inverse, is_spanned=None):
        self.start(path, columns, triangle)
        self.eliminates_drops, self.leaves_at = is_inverse, path.settled_at
        self.pivot_row = doubles(self.arrays, len(columns) + 1)
        self.eliminated = ints(self.arrays, len(columns))
        self.flags, self.is_spanned = <char*>room(self.arrays, path.n_columns), is_spanned

    cdef size_t size(self, int count) noexcept nogil:
        return row_start(count + 1)

    cdef int eliminate(self, Level* source, Level* target, int row, int count) except -1 nogil:
        if scale_pivot_row(self.pivot_row, source.values, row, self.staying, count + 1):
            self.eliminated[target.n_eliminated] = source.columns[row]
            target.n_eliminated += 1
        elif not self.can_skip(source.columns[row], target.n_eliminated):
            target.is_broken = True
        gather(target.values, source.values, self.staying, count + 1, self.pivot_row)
        return 0

    cdef int can_skip(self, int column, int n_eliminated) except -1 nogil:
        """A Gram matrix cannot show that the eliminated columns span this one, but a QR can."""
        cdef int i
        if self.is_spanned is None:
            return False
        memset(self.flags, 0, self.path.n_columns)
        for i in range(n_eliminated):
            self.flags[self.eliminated[i]] = 1
        self.path.work += 1e4
        with gil:
            return bool(self.is_spanned(column, self.flags[:self.path.n_columns]))
