"""How much the block bound rises in each child of a node, and which unit to branch on."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.dense cimport add_gram, block_ratio, cholesky, forward_solve
from ...arithmetic.kernels cimport dot, padded, subtract
from .block_kernels cimport Model, fold_minima
from .layout cimport WIDEST, Row, row_product, scale_row, solve

# W grows by this in a child's rise, which then bears an error in the columns at error^2 / SOFTNESS.
cdef double SOFTNESS = 1e-4
cdef double SHORTEST_ROW = 1e-14  # squared, of a row of R whose direction is trusted

# Added in the branching score, so that no column's weight is infinite or zero.
cdef double LEAST_USAGE = 0.01
cdef double LEAST_DISUSE = 0.1
cdef double NULL_RIDGE = 1e-8  # for null directions that drops have used up


cdef class Children:
    def __init__(self, Node node):
        self.node, self.memory = node, Memory()
        self.memory.doubles(&self.rise_if_kept, node.data.n_columns)
        self.memory.doubles(&self.rise_if_dropped, node.data.n_columns)
        self.memory.doubles(&self.usage, node.data.n_columns)
        self.memory.ints(&self.places, node.data.n_columns)
        self.memory.doubles(&self.score, node.data.n_units)

    cdef void read_block(self, const Block* block, int number, Outer outer,
                         double temperature) noexcept nogil:
        """From the table of subsets, which is used up."""
        cdef Model* model = &outer.newton.model
        cdef const int* unit_of = self.node.data.unit_of
        cdef Row within, without
        cdef int i, j, column
        cdef bint is_first
        outer.subsets.soften(block, temperature, model)
        fold_minima(outer.subsets.table, block.width, within, without)
        for j in range(block.width):
            column, is_first = block.columns[j], True
            for i in range(j):
                is_first &= unit_of[block.columns[i]] != unit_of[column]
            self.rise_if_kept[column] = within[j] - block.least if is_first else 0
            self.rise_if_dropped[column] = without[j] - block.least if is_first else 0
            self.places[column], self.usage[column] = WIDEST * number + j, 0
            for i in range(model.n_active):
                self.usage[column] += model.weights[i] * (model.subsets[i] >> j & 1)
        outer.meter.work += 10 * block.width * block.width + (1 << block.width) // 2

    cdef void scale_rises(self, double factor) noexcept nogil:
        cdef int slot
        for slot in range(self.node.m):
            self.rise_if_kept[self.node.columns[slot]] *= factor
            self.rise_if_dropped[self.node.columns[slot]] *= factor

    cdef double rise(self, int unit, bint dropped, Block* blocks, Outer outer,
                     double error) except -1 nogil:
        """Each block loses some subsets, and the outer problem gains a term or a constraint."""
        cdef int first = self.node.data.starts[unit]
        cdef int width = self.node.data.starts[unit + 1] - first
        cdef Row* directions = <Row*>self.node.scratch.borrow(width * (WIDEST + 1))
        cdef int* owners = <int*>(directions + width)
        cdef int count = 0, column, i, j
        cdef double* products = self.node.block
        cdef double total = 0
        cdef Block* block
        for column in range(first, first + width):
            total += self.rise_if_dropped[column] if dropped else self.rise_if_kept[column]
            owners[count] = self.places[column] // WIDEST
            block = blocks + owners[count]
            if find_direction(directions[count], block, self.places[column] % WIDEST, dropped):
                self.node.block_vector[count] = (
                    dot(directions[count], outer.v + block.first, block.rank)
                    - (row_product(directions[count], block.s) if dropped else 0))
                count += 1
        for i in range(count):
            for j in range(i, count):
                products[i * count + j] = through_W(
                    directions[i], blocks + owners[i], directions[j], blocks + owners[j], outer)
                if owners[i] == owners[j]:
                    products[i * count + j] += (
                        row_product(directions[i], directions[j]) * (SOFTNESS + (not dropped)))
            products[i * (count + 1)] *= 1 + 1e-6  # The directions may be dependent.
        outer.meter.work += 40 + 60 * count * (count + 1)
        cdef double extra = block_ratio(products, self.node.block_vector, count)
        return total + (max(extra - error * error / SOFTNESS, 0) if extra < INFINITY else 0)

    cdef int score_units(self, Outer outer, const Duals* duals) except -1 nogil:
        """By the relaxation's coefficients, each weighted by how little its block pays for it."""
        cdef int m = self.node.m, d = duals.nullity, stride = padded(d), slot, i
        cdef size_t size = 2 * m + duals.rank + <size_t>stride * (3 * m + stride + 1)
        cdef double* x = self.node.scratch.borrow(size)
        cdef double* weights = x + m
        cdef double* fit = weights + m
        cdef double usage
        memcpy(fit, duals.target, duals.rank * sizeof(double))
        for i in range(outer.n):
            subtract(fit, outer.v[i], outer.vector(i), duals.rank)
        for slot in range(m):
            usage = min(self.usage[self.node.columns[slot]], 1)
            weights[slot] = sqrt(self.node.square(slot) * (1 - usage + LEAST_DISUSE)
                                 / (usage + LEAST_USAGE))
            x[slot] = weights[slot] * dot(duals.vectors + <size_t>slot * duals.stride, fit,
                                          duals.rank)
        if d:
            shorten(x, weights, m, duals, self.node.data.dual_noise, fit + duals.rank)
        for i in range(self.node.n_free):
            self.score[self.node.free[i]] = 0
        for slot in range(m):
            self.score[self.node.data.unit_of[self.node.columns[slot]]] += x[slot] * x[slot]
        outer.meter.work += m * (30 + duals.rank // 3 + d * (40 + d) // 20)
        return 0


cdef bint find_direction(double* out, Block* block, int j, bint dropped) noexcept nogil:
    """What the outer problem learns of: the column's coefficient if dropped, else its row of R."""
    if dropped:
        if j >= block.rank or block.is_dependent[j]:
            return False
        memset(out, 0, sizeof(Row))
        out[j] = 1
        solve(block.R, out, block.rank)
    else:
        memcpy(out, block.R[j], sizeof(Row))
    cdef double square = row_product(out, out)
    scale_row(out, 1 / sqrt(square))
    return SHORTEST_ROW < square < INFINITY


cdef double through_W(const double* left, const Block* a, const double* right, const Block* b,
                      Outer outer) noexcept nogil:
    cdef const double* corner = outer.W + <size_t>a.first * outer.stride + b.first
    cdef double total = 0
    cdef int i
    if a.first > b.first:
        return through_W(right, b, left, a, outer)
    for i in range(a.rank):
        if a != b:
            total += left[i] * dot(corner + i * outer.stride, right, b.rank)
            continue
        total += left[i] * dot(corner + i * (outer.stride + 1), right + i, b.rank - i)
        total += right[i] * dot(corner + i * (outer.stride + 1) + 1, left + i + 1, b.rank - i - 1)
    return total


cdef void shorten(double* x, const double* weights, int m, const Duals* duals, double unit,
                  double* room) noexcept nogil:
    """Of all the weighted coefficients that give the same fit, take the shortest."""
    cdef int d = duals.nullity, stride = padded(d), slot, i
    cdef double* nulls = room  # a weighted null vector in each row
    cdef double* products = nulls + <size_t>stride * m
    cdef double* step = products + stride * stride
    memset(products, 0, stride * (stride + 1) * sizeof(double))
    for slot in range(m):
        for i in range(d):
            nulls[<size_t>i * m + slot] = unit * weights[slot] * duals.vectors[
                <size_t>slot * duals.stride + duals.rank + i]
    for i in range(d):
        products[i * (stride + 1)], step[i] = NULL_RIDGE, dot(nulls + <size_t>i * m, x, m)
    add_gram(products, stride, d, 1, nulls, m, m, step + stride)
    if not cholesky(products, stride, d):
        return
    forward_solve(products, stride, d, step)
    for i in range(d - 1, -1, -1):
        step[i] -= dot(products + i * (stride + 1) + 1, step + i + 1, d - i - 1)
        step[i] /= products[i * (stride + 1)]
        subtract(x, step[i], nulls + <size_t>i * m, m)
