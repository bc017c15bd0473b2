# Square matrices here are padded(m) on a side, row after row at `stride`, with zero padding.
# They are symmetric, and only the upper triangle is kept up to date.

cdef bint cholesky(double* matrix, int stride, int m) noexcept nogil
cdef void forward_solve(const double* factor, int stride, int m, double* vector) noexcept nogil
cdef void back_solve(const double* factor, int stride, int m, const double* forward,
                     double* solution) noexcept nogil
cdef void invert(const double* factor, int stride, int m, const double* forward,
                 double* triangle, double* inverse, double* solution) noexcept nogil
cdef void add_gram(double* matrix, int stride, int m, double sign, const double* vectors,
                   int vector_stride, int length, double* scratch) noexcept nogil
cdef void subtract_products(double* out, int height, const double* rows, const double* factors,
                            int stride, int count, int length) noexcept nogil
cdef void copy_square(double* out, const double* matrix, int stride, int m) noexcept nogil
cdef void read_row(double* out, const double* matrix, int stride, int m, int j) noexcept nogil
cdef void delete(double* matrix, int stride, int m, int j) noexcept nogil
cdef double block_ratio(double* block, double* vector, int width) noexcept nogil
cdef int block_rank(double* block, int width, double least) noexcept nogil


cdef inline double entry(const double* matrix, int stride, int i, int j) noexcept nogil:
    return matrix[min(i, j) * stride + max(i, j)]
