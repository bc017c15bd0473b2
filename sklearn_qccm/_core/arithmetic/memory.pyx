"""Arrays that grow without the GIL and are freed with their owner."""

from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy


cdef enum:
    CACHE_LINE = 64


cdef int fail(size_t size) except -1 with gil:
    raise MemoryError(f"The search could not allocate {size} bytes.")


cdef inline void* aligned(void* block) noexcept nogil:
    return <void*>((<size_t>block + CACHE_LINE) & ~<size_t>(CACHE_LINE - 1))


cdef class Memory:
    def __dealloc__(self):
        for i in range(self.count):
            free(self.blocks[i])

    cdef int reserve(self, void** owner, size_t size) except -1 nogil:
        cdef int i = 0
        while i < self.count and self.owners[i] != owner:
            i += 1
        if i == self.count:
            if i == MOST_ARRAYS:
                raise SystemError("Raise MOST_ARRAYS in memory.pxd.")
            self.owners[i] = owner
            self.count += 1
        elif size <= self.sizes[i] and self.blocks[i] != NULL:
            return 0
        cdef void* block = calloc(size + CACHE_LINE, 1)
        if block == NULL:
            fail(size)
        if self.sizes[i]:
            memcpy(aligned(block), owner[0], self.sizes[i])
        free(self.blocks[i])
        self.blocks[i] = block
        self.sizes[i] = size
        owner[0] = aligned(block)
        return 0

    cdef int doubles(self, double** owner, size_t n) except -1 nogil:
        return self.reserve(<void**>owner, n * sizeof(double))

    cdef int ints(self, int** owner, size_t n) except -1 nogil:
        return self.reserve(<void**>owner, n * sizeof(int))


cdef class Scratch:
    def __dealloc__(self):
        free(self.block)

    cdef double* borrow(self, size_t n) except NULL nogil:
        """Room for n doubles, not zeroed, until the next call."""
        if n > self.size or self.block == NULL:
            free(self.block)
            self.size = n + n // 2
            self.block = malloc(self.size * sizeof(double) + CACHE_LINE)
            if self.block == NULL:
                fail(n * sizeof(double))
        return <double*>aligned(self.block)
