from cpython.ref cimport PyObject

from ..arithmetic.data cimport Data
from .journal cimport Journal
from ..arithmetic.memory cimport Memory, Scratch


cdef enum Kind:
    FACTOR = 0
    GRAM = 1


cdef class NodeStack:
    cdef Data data
    cdef Scratch scratch, frames
    cdef Memory memory
    cdef list owned

    # Level l lives at place l % capacity. Levels from `base` to `top` are valid.
    cdef int capacity, base, top
    cdef PyObject** nodes  # two for each place, one of each kind, made on first use
    cdef int* kinds  # by place

    cdef int create(self, int index, int kind) except -1 with gil
    cdef PyObject* node(self, int level, int kind) except NULL nogil
    cdef PyObject* at(self, int level) noexcept nogil
    cdef int kind(self, int level) noexcept nogil
    cdef int restart(self, Journal* journal, int budget) except -1 nogil
    cdef int push_copy(self, bint will_drop) except -1 nogil
    cdef bint pop_to(self, int position) noexcept nogil
