"""Symmetric matrices. At the usual sizes, a call to LAPACK would cost more than the arithmetic."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk
from scipy.linalg.cython_lapack cimport dlauum, dpotrf, dtrtri

from .kernels cimport combine, combine_four, dot, padded, scale, subtract

cdef int LAPACK_FROM = 400  # columns; the matrices have outgrown the cache


cdef bint cholesky(double* matrix, int stride, int m) noexcept nogil:
    """Overwrite the upper triangle with U, where U'U = matrix. False unless positive definite."""
    cdef int n = padded(m), first, j
    cdef double* block
    cdef double* row
    cdef int info = 0
    if m >= LAPACK_FROM:
        dpotrf("L", &m, matrix, &stride, &info)
        return info == 0
    for first in range(0, n, 4):
        block = matrix + first * stride + first
        combine_four(block, matrix + first, matrix + first, stride, first, n - first, False)
        for j in range(min(4, m - first)):
            row = block + j * stride
            if j:
                combine(row, row, block, block + j, stride, j, n - first)
            if not row[j] > 0:
                return False
            scale(row, 1 / sqrt(row[j]), row, n - first)
    return True


cdef void forward_solve(const double* factor, int stride, int m, double* vector) noexcept nogil:
    """Overwrite vector with inv(U') vector."""
    cdef int j
    for j in range(m):
        vector[j] /= factor[j * stride + j]
        subtract(vector + j + 1, vector[j], factor + j * stride + j + 1, m - j - 1)


cdef void back_solve(const double* factor, int stride, int m, const double* forward,
                     double* solution) noexcept nogil:
    """solution = inv(U) forward."""
    cdef int j
    memset(solution, 0, padded(m) * sizeof(double))
    for j in range(m - 1, -1, -1):
        solution[j] = (forward[j] - dot(factor + j * stride + j + 1, solution + j + 1, m - j - 1)
                       ) / factor[j * (stride + 1)]


cdef void invert(const double* factor, int stride, int m, const double* forward,
                 double* triangle, double* inverse, double* solution) noexcept nogil:
    """From U and forward = inv(U') b, form inverse = inv(U'U) and solution = inverse b."""
    cdef int n = padded(m), first, j
    cdef double* block
    cdef double* row
    cdef int info = 0
    memset(solution, 0, n * sizeof(double))
    if m >= LAPACK_FROM:
        memcpy(inverse, factor, n * stride * sizeof(double))
        dtrtri("L", "N", &m, inverse, &stride, &info)
        for j in range(m):
            solution[j] = dot(inverse + j * (stride + 1), forward + j, m - j)
        dlauum("L", &m, inverse, &stride, &info)
        return

    memset(triangle, 0, n * stride * sizeof(double))
    for first in range(0, n, 4):
        block = triangle + first * stride
        combine_four(block, triangle, factor + first, stride, first, first, True)
        for j in range(min(4, m - first)):
            row = block + j * stride
            if j:
                combine(row, row, block, factor + first * stride + first + j, stride, j, first + 4)
            row[first + j] = 1
            scale(row, 1 / factor[(first + j) * (stride + 1)], row, first + 4)

    for first in range(0, n, 4):
        block, row = triangle + first * (stride + 1), inverse + first * (stride + 1)
        for j in range(4):
            memset(row + j * stride, 0, (n - first) * sizeof(double))
        combine_four(row, block, block, stride, n - first, n - first, True)
        for j in range(4):
            scale(row + j * stride, -1, row + j * stride, n - first)
    for j in range(m):
        subtract(solution, -forward[j], triangle + j * stride, padded(j + 1))


cdef void add_gram(double* matrix, int stride, int m, double sign, const double* vectors,
                   int vector_stride, int length, double* scratch) noexcept nogil:
    """Add sign times the products of m vectors. `scratch` holds 2 length rows."""
    cdef int n = padded(m), first, i, j
    cdef double one = 1
    cdef double* factors = scratch + length * stride
    if m >= LAPACK_FROM:
        dsyrk("L", "T", &m, &length, &sign, <double*>vectors, &vector_stride, &one, matrix, &stride)
        return
    for i in range(length):
        for j in range(m):
            scratch[i * stride + j] = vectors[j * vector_stride + i]
        for j in range(m, n):
            scratch[i * stride + j] = 0
    if sign == -1:
        factors = scratch
    else:
        scale(factors, -sign, scratch, length * stride)
    for first in range(0, n, 4):
        combine_four(matrix + first * (stride + 1), scratch + first, factors + first, stride,
                     length, n - first, False)


cdef void subtract_products(double* out, int height, const double* rows, const double* factors,
                            int stride, int count, int length) noexcept nogil:
    """Row r of out -= the sum of factors[k, r] * (row k). Up to padded(height) rows change."""
    cdef int first
    cdef double one = 1, minus_one = -1
    if stride >= LAPACK_FROM and count:
        dgemm("N", "T", &length, &height, &count, &minus_one, <double*>rows, &stride,
              <double*>factors, &stride, &one, out, &stride)
        return
    for first in range(0, height, 4):
        combine_four(out + first * stride, rows, factors + first, stride, count, padded(length),
                     False)


cdef void copy_square(double* out, const double* matrix, int stride, int m) noexcept nogil:
    """Copy to the tightest stride, padded(m)."""
    cdef int n = padded(m), j, first
    for j in range(n):
        first = j & ~3
        scale(out + j * n + first, 1, matrix + j * stride + first, n - first)


cdef void read_row(double* out, const double* matrix, int stride, int m, int j) noexcept nogil:
    cdef int i
    memcpy(out + j, matrix + j * (stride + 1), (padded(m) - j) * sizeof(double))
    for i in range(j):
        out[i] = matrix[i * stride + j]


cdef void delete(double* matrix, int stride, int m, int j) noexcept nogil:
    """Remove row and column j by moving the last ones there."""
    cdef int last = m - 1, i
    cdef double* column = matrix + last
    for i in range(j):
        matrix[i * stride + j] = column[i * stride]
        column[i * stride] = 0
    for i in range(j + 1, last):
        matrix[j * stride + i] = column[i * stride]
        column[i * stride] = 0
    matrix[j * (stride + 1)] = column[last * stride]
    column[j * stride] = column[last * stride] = 0


cdef double block_ratio(double* block, double* vector, int width) noexcept nogil:
    """vector' inv(block) vector, or infinity unless block is positive definite.

    Reads the upper triangle at stride `width`, and overwrites both arguments.
    """
    cdef double total = 0, factor
    cdef double* row
    cdef int j, i
    for j in range(width):
        row = block + j * width
        if not row[j] > 0:
            return INFINITY
        total += vector[j] * vector[j] / row[j]
        for i in range(j + 1, width):
            factor = row[i] / row[j]
            vector[i] -= factor * vector[j]
            subtract(block + i * width + i, factor, row + i, width - i)
    return total


cdef int block_rank(double* block, int width, double least) noexcept nogil:
    """How many pivots are above `least`, if the others are skipped. `block` is as above."""
    cdef double* row
    cdef int rank = 0, j, i
    for j in range(width):
        row = block + j * width
        if row[j] > least:
            rank += 1
            for i in range(j + 1, width):
                subtract(block + i * width + i, row[i] / row[j], row + i, width - i)
    return rank
