from .node cimport Node


# A node in orthogonal arithmetic, which any matrix can bear. Every search starts with one.
cdef class FactorNode(Node):
    # The target, then each free column, `height` apart: n_rows entries of what the kept columns
    # leave unexplained, then n_kept coefficients on those columns, then zeros.
    cdef double* vectors
    cdef int height, n_kept
    cdef int* kept_columns
    cdef double* coefficient_scale  # by kept column: the root of its ridge penalty, or 1
    cdef double* pivot

    # The target, then the dual vector of each free column, with the dropped ones projected out.
    # Unless the node has_duals, floor and costs stay as they are.
    cdef double* duals
    cdef double dropped_loss
    cdef int n_dependencies  # that no drop has ended
    cdef double added_error  # to the problem's dual_error, by the drops that have ended the others
    cdef bint costs_are_current, gains_are_current, adds_are_current

    # By slot, from measure(): products with the target, and squared lengths less their error.
    cdef double* b
    cdef double* d

    cdef int scanned  # slots whose pairs have all been tried
    cdef int retry_gram_at  # free columns at which Gram arithmetic is next worth a try

    cdef int reserve(self) except -1 nogil
    cdef int grow(self) except -1 nogil
    cdef void drop_dual(self, double* dropped, double* waiting, int n_waiting) noexcept nogil
    cdef int redo_drops(self) except -1 nogil
    cdef bint has_null_noise(self, const double* dual) noexcept nogil
    cdef void end_dependency(self, const double* dual) noexcept nogil
    cdef void forget(self, int slot) noexcept nogil
    cdef double* vector(self, int slot) noexcept nogil
    cdef int active_rows(self) noexcept nogil
    cdef double gram_error(self) noexcept nogil
    cdef double spread(self, int slot) noexcept nogil
    cdef double merging_error(self) noexcept nogil
    cdef double deflated(self, int slot) noexcept nogil
    cdef double unit_gain(self, int unit) noexcept nogil
    cdef int load_block(self, int unit) noexcept nogil
    cdef int measure_costs(self) except -1 nogil
    cdef bint is_spanned(self, int slot, int first, int second) noexcept nogil
    cdef bint is_dependent(self, int unit) noexcept nogil
    cdef int count_dependent(self, int most) noexcept nogil
    cdef bint suits_gram(self, int n_merged) noexcept nogil
    cdef double safe_loss(self, double loss, double null_part) noexcept nogil
    cdef void gram_rows(self, int first, int count, double* out, int stride) noexcept nogil
