from ..arithmetic.gram_node cimport GramNode


cdef class DiagonalNode(GramNode):
    # The witness, by column: d = v^2 and t = rho weight v. Each unit's weights have length <= 1.
    # All three are single-precision numbers, so that the proof holds them exactly.
    cdef double* v
    cdef double* weight
    cdef double rho  # 0 while there is no witness to start from

    # While relaxed, by slot: W = inv(Q - D) and x = W (b - t).
    cdef double* W
    cdef double* x

    cdef double heat  # the barrier's weight, as a share of the slack for each column
    cdef bint is_ascending  # the last step asked for another

    cdef void start_from(self, const double* seed) noexcept nogil
    cdef void save_to(self, double* seed) noexcept nogil
    cdef void start_cold(self, double limit) noexcept nogil
    cdef int sweep(self, double barrier, double limit) except -1 nogil
    cdef int refresh(self, double limit) except -1 nogil
    cdef void measure_group(self, int unit) noexcept nogil
