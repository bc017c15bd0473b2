from .level cimport Level


cdef int choose_unit(Level level, double threshold) noexcept nogil
