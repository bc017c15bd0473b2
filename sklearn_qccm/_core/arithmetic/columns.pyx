"""Products with the columns, whether they are dense or sparse."""

from libc.string cimport memcpy, memset

import numpy as np

cdef size_t CACHED_ENTRIES = 1 << 20  # past this, a pass runs at the speed of memory


cdef class Columns:
    def __init__(self, matrix, places=None, sparse=None):
        """As in Problem."""
        cdef const double[:, ::1] by_row = matrix
        cdef const double[::1] values, shifts, along
        cdef const int64_t[::1] starts
        cdef const int[::1] listed, rows
        self.arrays, self.n_rows = (matrix, places), by_row.shape[1]
        self.target = &by_row[by_row.shape[0] - 1, 0]
        self.count = by_row.shape[0] - 1 if places is None else len(places)
        if places is not None and self.count:
            listed = places
            self.places = &listed[0]
        if sparse is None:
            self.dense = &by_row[0, 0]
            self.work = 8 + self.n_rows // (5 if <size_t>by_row.size < CACHED_ENTRIES else 2)
            return
        stored = sparse.stored
        starts, rows = stored.indptr.astype(np.int64), np.asarray(stored.indices, np.intc)
        values, shifts, along = stored.data, sparse.shifts, sparse.along
        self.arrays += (starts, rows, sparse)
        self.starts, self.rows, self.values = &starts[0], &rows[0], &values[0]
        self.shifts, self.along = &shifts[0], &along[0]
        self.work = 12 + 2 * stored.nnz // stored.shape[1]

    def respond(self, const double[::1] u not None, const int[::1] columns not None,
                const double[::1] weights not None, const double[:, ::1] ends=None):
        """x = weights * (A'u), cut to the ends, and A x. Each column is fetched once for both."""
        cdef double[::1] x = np.zeros(len(columns)), fitted = np.zeros(self.n_rows)
        cdef bint has_ends = ends is not None
        cdef double owed = 0
        cdef Py_ssize_t i
        if len(u) != self.n_rows or len(weights) != len(columns):
            raise ValueError("The vectors do not suit the columns.")
        cdef Vector vector = self.vector(&u[0])
        with nogil:
            for i in range(columns.shape[0]):
                if weights[i]:
                    x[i] = weights[i] * product(self, columns[i], vector)
                if has_ends:
                    x[i] = min(max(x[i], ends[0, i]), ends[1, i])
                if x[i]:
                    owed += take(self, columns[i], -x[i], &fitted[0])
            self.settle(&fitted[0], owed)
        return np.asarray(x), np.asarray(fitted)

    cdef Vector vector(self, const double* entries) noexcept nogil:
        return Vector(entries, 0 if self.dense != NULL else dot(entries, self.along, self.n_rows))

    cdef Vector view(self, int column, double* room) noexcept nogil:
        """A sparse column is written into `room`."""
        if self.dense != NULL:
            return Vector(self.dense + place_of(self, column) * self.n_rows, 0)
        self.read(column, room)
        return self.vector(room)

    cdef void read(self, int column, double* out) noexcept nogil:
        cdef size_t size = self.n_rows * sizeof(double)
        if self.dense != NULL:
            memcpy(out, self.dense + place_of(self, column) * self.n_rows, size)
        else:
            memset(out, 0, size)
            self.settle(out, take(self, column, -1, out))

    cdef double square(self, int column) noexcept nogil:
        cdef size_t place = place_of(self, column)
        if self.dense != NULL:
            return product(self, column, self.view(column, NULL))
        cdef const double* values = self.values + self.starts[place]
        return (dot(values, values, <int>(self.starts[place + 1] - self.starts[place]))
                - self.shifts[place] * self.shifts[place])

    cdef void settle(self, double* out, double owed) noexcept nogil:
        if owed:
            subtract(out, -owed, self.along, self.n_rows)
