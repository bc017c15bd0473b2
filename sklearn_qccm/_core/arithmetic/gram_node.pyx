"""Nodes in Gram arithmetic: fast, and used once the free columns are well conditioned.

Q is deflated and P inflated by their rounding errors, so that the losses found here err low.
Several targets share one Q, if the node has a merged view of the data.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from .dense cimport (back_solve, block_ratio, cholesky, copy_square, delete, entry, forward_solve,
                     invert, read_row)
from .kernels cimport dot, padded, rank_one, subtract
from .memory cimport Scratch
from .node cimport Duals

# The share of a node's slack that the margins of Gram arithmetic may cost.
cdef double AFFORDABLE = 2e-3


cdef class GramNode(Node):
    cdef int reserve(self) except -1 nogil:
        self.stride = padded(self.m)
        self.memory.doubles(&self.Q, self.stride * self.stride)
        self.memory.doubles(&self.P, self.stride * self.stride)
        self.memory.doubles(&self.b, self.data.n_targets * self.stride)
        self.memory.doubles(&self.c, self.data.n_targets * self.stride)
        self.memory.doubles(&self.row, self.stride)
        return 0

    cdef int convert(self, FactorNode source, double threshold) except -1 nogil:
        """Take over from a measured FactorNode. Returns False if too much would be lost."""
        self.copy_lists(source)
        self.has_duals = True
        self.reserve()
        cdef int m = self.m, n = self.stride, n_targets = self.data.n_targets, i
        cdef double* factor = self.scratch.borrow((2 * n + n_targets) * n)
        cdef double* forward = factor + 2 * n * n
        cdef double error = source.gram_error(), inflation = 0, lost = source.residual
        memset(self.Q, 0, n * n * sizeof(double))
        memset(self.b, 0, n_targets * n * sizeof(double))
        if n_targets == 1:
            source.gram_rows(0, m, self.Q, n)
            memcpy(self.b, source.b, m * sizeof(double))
        else:
            error += self.merge(source)
        memcpy(forward, self.b, n_targets * n * sizeof(double))
        memcpy(factor, self.Q, n * n * sizeof(double))
        self.meter.work += 1000 + <long long>m * m * (m + 40 * n_targets) // 24
        if not (error < AFFORDABLE and cholesky(factor, n, m)):
            return False
        for i in range(n_targets):
            forward_solve(factor, n, m, forward + i * n)
        invert(factor, n, m, forward, factor + n * n, self.P, self.c)
        for i in range(1, n_targets):
            back_solve(factor, n, m, forward + i * n, self.c + i * n)
        self.floor = self.residual - dot(forward, forward, (n_targets - 1) * n + m)
        self.margin = self.inflate(self.P) * sqrt(max(self.residual, 0))
        for i in range(m):
            inflation += self.Q[i * (n + 1)] * self.P[i * (n + 1)]
            lost += self.Q[i * (n + 1)] * self.square_at(self.c, i)
        lost = error * lost + self.margin * (2 * sqrt(threshold) + self.margin)
        return error * inflation < AFFORDABLE and lost < AFFORDABLE * abs(threshold - self.floor)

    cdef double merge(self, FactorNode source) noexcept nogil:
        """Q comes from each column's first copy, and b from all. Returns the further margin."""
        cdef int n = self.stride, n_targets = self.data.n_targets, i, j
        cdef double share = source.merging_error()
        cdef const int* copies
        for i in range(self.m):
            copies = source.slots + self.columns[i] * n_targets
            for j in range(n_targets):
                self.b[j * n + i] = source.b[copies[j]]
            self.Q[i * (n + 1)] = source.d[copies[0]] * (1 - share)
            for j in range(i + 1, self.m):
                self.Q[i * n + j] = dot(source.vector(copies[0]),
                                        source.vector(source.slots[self.columns[j] * n_targets]),
                                        source.active_rows())
        self.residual *= 1 - share
        self.meter.work += <long long>self.m * self.m * (10 + source.active_rows()) // 8
        return share

    cdef double inflate(self, double* inverse) noexcept nogil:
        """Cover the rounding of later pivots. Returns the relative error of the inversion."""
        cdef double trace = 0
        cdef int i
        for i in range(self.m):
            inverse[i * (self.stride + 1)] *= 1 + 8 * DBL_EPSILON * (self.m + 8)
            trace += inverse[i * (self.stride + 1)] * self.Q[i * (self.stride + 1)]
        return self.data.backward_error * sqrt(self.m * trace)

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        self.copy_lists(other)
        self.has_duals = True
        self.reserve()
        copy_square(self.Q, (<GramNode>other).Q, (<GramNode>other).stride, self.m)
        copy_square(self.P, (<GramNode>other).P, (<GramNode>other).stride, self.m)
        self.copy_vectors(self.b, (<GramNode>other).b, (<GramNode>other).stride)
        self.copy_vectors(self.c, (<GramNode>other).c, (<GramNode>other).stride)
        self.meter.work += 200 + self.m * self.m // 2
        return 0

    cdef int keep_slot(self, int slot) except -1 nogil:
        self.note_pivot(self.Q[slot * (self.stride + 1)])
        self.residual -= self.eliminate_for_all(self.Q, self.b, slot,
                                                1 / self.Q[slot * (self.stride + 1)], NULL)
        self.remove(slot)
        return 0

    cdef void drop_slot(self, int slot) noexcept nogil:
        self.floor += self.eliminate_for_all(self.P, self.c, slot,
                                             1 / self.P[slot * (self.stride + 1)], NULL)
        self.remove(slot)

    cdef void remove(self, int slot) noexcept nogil:
        delete(self.Q, self.stride, self.m, slot)
        delete(self.P, self.stride, self.m, slot)
        self.move_last(self.b, slot)
        self.move_last(self.c, slot)
        self.meter.work += 60 + self.m * (self.m + 30) // 8

    cdef double eliminate_for_all(self, double* matrix, double* vectors, int slot, double weight,
                                  const double* less) noexcept nogil:
        """With a = the slot's row: matrix -= weight a a', and each vector -= weight value a.

        A vector's value is its entry at the slot, less its entry of `less` if that is given.
        Returns the sum of weight value^2.
        """
        cdef int n = padded(self.m), target
        cdef double total = 0, value
        read_row(self.row, matrix, self.stride, self.m, slot)
        for target in range(self.data.n_targets):
            value = vectors[target * self.stride + slot] - (less[target] if less != NULL else 0)
            subtract(vectors + target * self.stride, weight * value, self.row, n)
            total += weight * value * value
        rank_one(matrix, self.stride, n, self.row, weight)
        self.meter.work += (self.data.n_targets - 1) * (15 + n // 4)
        return total

    cdef void move_last(self, double* vectors, int slot) noexcept nogil:
        for _ in range(self.data.n_targets):
            vectors[slot] = vectors[self.m - 1]
            vectors[self.m - 1] = 0
            vectors += self.stride

    cdef void copy_vectors(self, double* out, const double* vectors, int stride) noexcept nogil:
        cdef int target
        for target in range(self.data.n_targets):
            memcpy(out + target * self.stride, vectors + target * stride,
                   self.stride * sizeof(double))

    cdef double square_at(self, const double* vectors, int slot) noexcept nogil:
        """Summed over the targets."""
        cdef double total = vectors[slot] * vectors[slot]
        for _ in range(1, self.data.n_targets):
            vectors += self.stride
            total += vectors[slot] * vectors[slot]
        return total

    cdef int measure(self) except -1 nogil:
        cdef int i, unit
        if not self.has_groups():
            for i in range(self.m):
                unit = self.data.unit_of[self.columns[i]]
                self.cost[unit] = self.square_at(self.c, i) / self.P[i * (self.stride + 1)]
                self.gain[unit] = self.square_at(self.b, i) / self.Q[i * (self.stride + 1)]
        else:
            for i in range(self.n_free):
                unit = self.free[i]
                self.cost[unit] = self.unit_ratio(self.P, self.c, unit)
                self.gain[unit] = self.unit_ratio(self.Q, self.b, unit)
        self.meter.work += 50 + (3 + self.data.n_targets) * self.m
        return 0

    cdef void measure_ranks(self) noexcept nogil:
        cdef int i, unit, column, n_own
        for i in range(self.n_free if self.account.costs == NULL else 0):
            unit, n_own = self.free[i], 0
            for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
                n_own += self.P[self.slots[column] * (self.stride + 1)] * self.data.clear_square < 1
            self.weight[unit] = max(self.weight[unit], self.data.rank_added(unit, n_own))
            self.adds[unit] = self.weight[unit]

    cdef bint has_inverse(self) noexcept nogil:
        return True

    cdef double dual_error(self) noexcept nogil:
        """The checker works from the columns themselves, where the kept ones may be dependent."""
        return self.margin + (self.data.dual_error if self.data.dual else self.data.singular_margin)

    cdef double square(self, int slot) noexcept nogil:
        return self.Q[slot * (self.stride + 1)]

    cdef double pull(self, int slot) noexcept nogil:
        return self.b[slot]

    cdef int find_duals(self, Duals* duals, Scratch room) except -1 nogil:
        """With P = U'U the columns of U will do, and the target is inv(U') c."""
        cdef int m = self.m, n = padded(m), i, j
        cdef double* factor = room.borrow((2 * n + 1) * n)
        cdef double* vectors = factor + n * n
        cdef double* target = vectors + n * n
        copy_square(factor, self.P, self.stride, m)
        self.meter.work += m * (50 + m + m * m // 60)
        if not cholesky(factor, n, m):
            return False
        memcpy(target, self.c, m * sizeof(double))
        forward_solve(factor, n, m, target)
        memset(vectors, 0, n * n * sizeof(double))
        for j in range(m):
            for i in range(j + 1):
                vectors[j * n + i] = factor[i * n + j]
        duals[0] = Duals(vectors, target, n, m, 0, False, self.dual_error())
        return True

    cdef double unit_ratio(self, const double* matrix, const double* vectors,
                           int unit) noexcept nogil:
        """vector' inv(matrix) vector on the unit's own block, summed over the targets."""
        cdef int width = self.data.starts[unit + 1] - self.data.starts[unit], target, i, j
        cdef const int* slots = self.slots + self.data.starts[unit]
        cdef double total = 0
        if width == 1:
            return self.square_at(vectors, slots[0]) / matrix[slots[0] * (self.stride + 1)]
        for target in range(self.data.n_targets):
            for i in range(width):
                self.block_vector[i] = vectors[target * self.stride + slots[i]]
                for j in range(i, width):
                    self.block[i * width + j] = entry(matrix, self.stride, slots[i], slots[j])
            total += block_ratio(self.block, self.block_vector, width)
        self.meter.work += 4 * width * width * self.data.n_targets
        return total
