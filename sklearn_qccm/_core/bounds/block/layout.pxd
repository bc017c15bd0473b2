# One block of the witness, and arithmetic on matrices of its size.

from libc.math cimport sqrt
from libc.string cimport memcpy, memset


cdef enum:
    WIDEST = 12  # columns; block_kernels.h has the same figure

ctypedef double Row[WIDEST]

# D = R R' and t = R s. Entries of R and s past `rank` are zero.
cdef struct Block:
    int width, rank
    int first  # its first coordinate, among those of all blocks
    int origins[WIDEST]  # while blocks are merged: where each of its coordinates was
    int columns[WIDEST]
    Row R[WIDEST]  # a row for each column
    Row s
    double least  # the least of |s - R'x|^2 + price * size, over x

    # After settle(), the first `rank` rows are a lower triangle, and the others follow from them.
    int n_pivots  # the rows after the triangle that are not zero
    int places[WIDEST]  # each row of the triangle is rounded to this many binary places
    bint is_dependent[WIDEST]  # other columns span this one


# The loops run over whole rows, which the compiler turns into vector instructions.

cdef inline void copy_row(double* out, const double* row) noexcept nogil:
    memcpy(out, row, sizeof(Row))


cdef inline void add_row(double* out, double factor, const double* row) noexcept nogil:
    cdef Row total
    cdef int i
    for i in range(WIDEST):
        total[i] = out[i] + factor * row[i]
    copy_row(out, total)


cdef inline void scale_row(double* row, double factor) noexcept nogil:
    cdef int i
    for i in range(WIDEST):
        row[i] *= factor


cdef inline double row_product(const double* a, const double* b) noexcept nogil:
    cdef double sums[4]
    cdef int i
    for i in range(4):
        sums[i] = a[i] * b[i] + a[i + 4] * b[i + 4] + a[i + 8] * b[i + 8]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef inline void set_identity(Row* out, int n) noexcept nogil:
    cdef int i
    memset(out, 0, n * sizeof(Row))
    for i in range(n):
        out[i][i] = 1


cdef inline void combine_rows(double* out, const double* factors, Row* rows, int n) noexcept nogil:
    """out = rows' factors. It may be `factors` itself."""
    cdef Row total
    cdef int i, j
    for i in range(WIDEST):
        total[i] = 0
    for j in range(n):
        for i in range(WIDEST):
            total[i] += factors[j] * rows[j][i]
    copy_row(out, total)


cdef inline void multiply(Row* out, Row* a, Row* b, int height, int n) noexcept nogil:
    """out = a b, where a is height x n. It may be `a` itself."""
    cdef int i
    for i in range(height):
        combine_rows(out[i], a[i], b, n)


cdef inline void cross(Row* out, Row* a, int n) noexcept nogil:
    """out = a' a."""
    cdef Row column
    cdef int i, j
    for i in range(n):
        for j in range(n):
            column[j] = a[j][i]
        combine_rows(out[i], column, a, n)


cdef inline bint factorise(Row* lower, Row* matrix, int n) noexcept nogil:
    """lower lower' = matrix, which is used up. False unless that is positive definite."""
    cdef double shrink
    cdef int i, j
    memset(lower, 0, n * sizeof(Row))
    for j in range(n):
        if not matrix[j][j] > 0:
            return False
        shrink = 1 / sqrt(matrix[j][j])
        scale_row(matrix[j], shrink)
        lower[j][j] = matrix[j][j]
        for i in range(j + 1, n):
            lower[i][j] = matrix[j][i]
            add_row(matrix[i], -matrix[j][i], matrix[j])
    return True


cdef inline void solve_rows(Row* lower, Row* rows, int n) noexcept nogil:
    """rows = inv(lower) rows."""
    cdef Row known
    cdef int i
    for i in range(n):
        combine_rows(known, lower[i], rows, i)
        add_row(rows[i], -1, known)
        scale_row(rows[i], 1 / lower[i][i])


cdef inline void solve(Row* lower, double* vector, int n) noexcept nogil:
    """vector = inv(lower) vector."""
    cdef int i, j
    for j in range(n):
        vector[j] /= lower[j][j]
        for i in range(j + 1, n):
            vector[i] -= lower[i][j] * vector[j]


cdef inline void solve_transposed(Row* lower, double* vector, int n) noexcept nogil:
    """vector = inv(lower') vector."""
    cdef int i, j
    for j in range(n - 1, -1, -1):
        vector[j] /= lower[j][j]
        for i in range(j):
            vector[i] -= lower[j][i] * vector[j]


cdef inline void inverse_from_factor(Row* out, Row* lower, int n) noexcept nogil:
    """out = inv(lower lower')."""
    cdef Row half[WIDEST]
    set_identity(half, n)
    solve_rows(lower, half, n)
    cross(out, half, n)
