"""The quadratic problem that is left when the blocks have taken their part of the loss."""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.data cimport Data
from ...arithmetic.dense cimport add_gram, cholesky, entry, invert, subtract_products
from ...arithmetic.kernels cimport dot, padded, scale, subtract
from .layout cimport WIDEST, Row, row_product

cdef int POWER_STEPS = 12


cdef class Outer:
    def __init__(self, Data data):
        self.memory, self.dual_room = Memory(), Scratch()
        self.subsets = Subsets(data)
        self.newton = Newton(self.subsets)

    cdef int reserve(self, int n, int length) except -1 nogil:
        # A sweep works from a block's first coordinate, so its padding may reach past padded(n).
        self.n, self.stride, self.length = n, padded(n) + 4, padded(length)
        cdef size_t stride = self.stride
        self.memory.doubles(&self.U, stride * self.length)
        self.memory.doubles(&self.W, stride * stride)
        self.memory.doubles(&self.factor, stride * stride)
        self.memory.doubles(&self.spare, stride * max(self.stride, 2 * self.length))
        self.memory.doubles(&self.fitted, stride)
        self.memory.doubles(&self.v, stride)
        self.memory.doubles(&self.shifted, stride)
        return 0

    cdef double* vector(self, int coordinate) noexcept nogil:
        return self.U + <size_t>coordinate * self.length

    cdef int gather(self, Block* blocks, int count, Node node,
                    const Duals* duals) except -1 nogil:
        """Form U from settled blocks."""
        cdef int n = 0, b
        for b in range(count):
            blocks[b].first = n
            n += blocks[b].rank
        self.reserve(n, duals.rank + duals.nullity)
        memset(self.U, 0, <size_t>n * self.length * sizeof(double))
        self.leak = dot(duals.target + duals.rank, duals.target + duals.rank, duals.nullity)
        self.cancellation = 0
        for b in range(count):
            self.gather_block(blocks + b, node, duals)
        self.leak, self.cancellation = sqrt(self.leak), sqrt(self.cancellation)
        return 0

    cdef void gather_block(self, const Block* block, Node node, const Duals* duals) noexcept nogil:
        cdef int length = duals.rank + duals.nullity, c, j
        cdef const double* vector
        for j in range(block.width):
            vector = duals.vectors + <size_t>node.slots[block.columns[j]] * duals.stride
            for c in range(min(j + 1, block.rank)):
                subtract(self.vector(block.first + c), -block.R[j][c], vector, length)
            self.cancellation += (row_product(block.R[j], block.R[j])
                                  * dot(vector, vector, duals.rank))
        for c in range(block.first, block.first + block.rank):
            vector = self.vector(c)
            self.fitted[c] = dot(vector, duals.target, duals.rank)
            self.leak += dot(vector + duals.rank, vector + duals.rank, duals.nullity)
        self.meter.work += block.rank * (block.width + 4) * (4 + length // 14)

    cdef bint factorise(self, int length, double diagonal, double sign) noexcept nogil:
        """diagonal I + sign U U', over the first `length` entries. False unless it is definite."""
        cdef long long n = self.n
        cdef int i
        memset(self.factor, 0, <size_t>self.stride * self.stride * sizeof(double))
        for i in range(n):
            self.factor[i * (self.stride + 1)] = diagonal
        add_gram(self.factor, self.stride, n, sign, self.U, self.length, length, self.spare)
        self.meter.work += n * (50 + length + n * (3 * length + n) // 100)
        return cholesky(self.factor, self.stride, n)

    cdef double largest_eigenvalue(self, int length) noexcept nogil:
        """Of U U', roughly and from below."""
        cdef double largest = 1
        cdef int i
        for i in range(self.n):
            self.v[i] = (1 + i % 7) * (1 if i % 3 else -1)
        for _ in range(POWER_STEPS):
            largest = sqrt(dot(self.v, self.v, self.n))
            memset(self.spare, 0, length * sizeof(double))
            for i in range(self.n):
                subtract(self.spare, -self.v[i] / largest, self.vector(i), length)
            for i in range(self.n):
                self.v[i] = dot(self.vector(i), self.spare, length)
        self.meter.work += POWER_STEPS * self.n * (10 + length // 4)
        return largest

    cdef void form_W(self) noexcept nogil:
        """Form W from the factor, and v from the forward solve in `shifted`."""
        cdef long long n = self.n
        cdef int i
        invert(self.factor, self.stride, n, self.shifted, self.spare, self.W, self.v)
        for i in range(n):
            self.W[i * (self.stride + 1)] -= 1
        self.meter.work += n * (50 + n + n * n // 45)

    cdef void reorder(self, const int* order) noexcept nogil:
        """Coordinate i of W and v becomes what order[i] was."""
        cdef int stride = self.stride, i, j
        for i in range(self.n):
            self.shifted[i] = self.v[order[i]]
            for j in range(i, self.n):
                self.factor[i * stride + j] = entry(self.W, stride, order[i], order[j])
        memcpy(self.W, self.factor, <size_t>self.n * stride * sizeof(double))
        memcpy(self.v, self.shifted, self.n * sizeof(double))
        self.meter.work += self.n * self.n

    cdef double improve(self, Block* block, int steps) noexcept nogil:
        """The next block's turn in a sweep. Returns the rise of the bound.

        Each turn changes W by the block's rank. Only later blocks need that, so each applies the
        earlier changes to its own rows when its turn comes.
        """
        cdef int first = block.first, k = block.rank, stride = self.stride, i, j
        cdef int rest = self.n - first
        cdef size_t corner = <size_t>first * (stride + 1)
        cdef double* rows = self.factor + corner
        cdef double* changes = self.spare + corner
        cdef Row own[WIDEST]
        cdef Row middle[WIDEST]
        cdef Row centre, pull
        for i in range(k):
            memcpy(rows + i * stride, self.W + corner + i * stride, padded(rest) * sizeof(double))
        subtract_products(rows, k, self.factor + first, self.spare + first, stride, first, rest)
        memset(own, 0, k * sizeof(Row))
        memset(centre, 0, sizeof(Row))
        for i in range(k):
            centre[i] = block.s[i] - self.v[first + i]
            for j in range(k):
                own[i][j] = entry(rows, stride, i, j)
        cdef double rise = self.newton.improve(block, own, centre, steps, middle, pull)
        for i in range(k):
            subtract(self.v + first, pull[i], rows + i * stride, rest)
            scale(changes + i * stride, -middle[i][0], rows, padded(rest))
            for j in range(1, k):
                subtract(changes + i * stride, middle[i][j], rows + j * stride, rest)
        self.meter.work += self.newton.work + padded(k) * (<long long>rest * (first + 2 * k) // 14)
        self.newton.work = 0
        return rise
