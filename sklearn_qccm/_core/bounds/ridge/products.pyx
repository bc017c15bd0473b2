"""The Gram matrix of a working set, from products that are computed once."""

cimport cython
from libc.math cimport NAN
from scipy.linalg.cython_blas cimport dgemm

from ...arithmetic.columns cimport Vector, product
from ...arithmetic.memory cimport room_for

cdef int MOST_SLOTS = 4096
cdef int CACHED_ENTRIES = 60_000  # the columns of a larger working set have to come from memory
cdef double LEAST_UNKNOWN = 0.2  # of a column's products, for it to join a batch

cdef enum:
    LEAST_BATCH = 4
    BATCH = 64


cdef inline size_t start(size_t slot) noexcept nogil:
    return slot * (slot + 1) // 2


@cython.final
cdef class Products:
    def __init__(self, Data data):
        self.data, self.memory = data, Memory()
        self.memory.ints(&self.slot_of, data.n_columns)
        self.memory.ints(&self.column_of, MOST_SLOTS)
        self.memory.ints(&self.slots, MOST_WORKING)
        self.memory.doubles(&self.with_target, MOST_SLOTS)
        self.memory.doubles(&self.room, data.n_rows)

    cdef int gather(self, const int* columns, int m, double* matrix, double* b,
                    Meter* meter) except -1 nogil:
        """These columns' products with each other, and with the target. No penalty is added."""
        cdef Vector vector
        cdef double* entry
        cdef int i, k, slot
        if self.count + m > MOST_SLOTS:
            for slot in range(self.count):
                self.slot_of[self.column_of[slot]] = 0
            self.count = 0
        for i in range(m):
            self.slots[i] = self.admit(columns[i])
        if self.data.columns.dense != NULL and m * self.data.n_rows > CACHED_ENTRIES:
            self.fill_in_batches(m, meter)
        for i in range(m):
            slot, vector.entries = self.slots[i], NULL
            for k in range(i + 1):
                entry = self.entry(slot, self.slots[k])
                if entry[0] != entry[0]:
                    if vector.entries == NULL:
                        vector = self.data.columns.view(columns[i], self.room)
                        meter.work += self.data.n_rows // 2
                    entry[0] = product(self.data.columns, columns[k], vector)
                    meter.work += self.data.columns.work
                matrix[<size_t>i * m + k] = matrix[<size_t>k * m + i] = entry[0]
            b[i] = self.with_target[slot]
        meter.work += m * (5 + m)
        return 0

    cdef double* entry(self, int slot, int other) noexcept nogil:
        return self.known + start(max(slot, other)) + min(slot, other)

    cdef int fill_in_batches(self, int m, Meter* meter) except -1 nogil:
        """A product of matrices is several times faster than the same products of columns."""
        cdef int batch[BATCH]
        cdef int count = 0, n_unknown, i, k
        cdef double known
        for i in range(m - 1, -1, -1):  # Newcomers are last.
            n_unknown = 0
            for k in range(i):
                known = self.entry(self.slots[i], self.slots[k])[0]
                n_unknown += known != known
            if n_unknown > LEAST_UNKNOWN * i:
                batch[count], count = i, count + 1
            if count == BATCH or (i == 0 and count >= LEAST_BATCH):
                self.multiply(batch, count, meter)
                count = 0
        meter.work += m * m // 2
        return 0

    cdef int multiply(self, const int* batch, int count, Meter* meter) except -1 nogil:
        """The columns at these falling places among `slots`, with those before the first."""
        cdef int n = self.data.n_rows, first = 0, width, i, k
        cdef double one = 1, zero = 0
        self.memory.doubles(&self.copies, BATCH * (2 * <size_t>n + BATCH))
        cdef double* others = self.copies + <size_t>BATCH * n
        cdef double* out = others + <size_t>BATCH * n
        for i in range(count):
            self.data.columns.read(self.column_of[self.slots[batch[i]]],
                                   self.copies + <size_t>i * n)
        while first <= batch[0]:
            width = min(BATCH, batch[0] + 1 - first)
            for k in range(width):
                self.data.columns.read(self.column_of[self.slots[first + k]],
                                       others + <size_t>k * n)
            dgemm("T", "N", &width, &count, &n, &one, others, &n, self.copies, &n, &zero, out,
                  &width)
            for i in range(count):
                for k in range(width):
                    self.entry(self.slots[batch[i]], self.slots[first + k])[0] = out[i * width + k]
            first += width
        meter.work += <long long>first * n * (16 + count) // 16
        return 0

    cdef int admit(self, int column) except -1 nogil:
        """Returns its slot."""
        cdef int slot = self.count, i
        if self.slot_of[column]:
            return self.slot_of[column] - 1
        self.memory.doubles(&self.known, start(room_for(slot + 1)))
        for i in range(slot + 1):
            self.known[start(slot) + i] = NAN
        self.with_target[slot] = product(self.data.columns, column,
                                         self.data.columns.vector(self.data.columns.target))
        self.count += 1
        self.slot_of[column], self.column_of[slot] = self.count, column
        return slot
