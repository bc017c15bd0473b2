"""The shifted diagonal relaxation, raised by coordinate ascent. docs/method.md derives it.

    bound = residual - rho^2 budget - (b - t)' inv(Q - D) (b - t)

A sweep only proposes a witness. The bound that prunes always comes from a fresh Cholesky
factorisation of Q - D, so errors cannot build up from node to node.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy

from ..arithmetic.dense cimport (block_ratio, cholesky, copy_square, delete, eliminate, entry,
                                 forward_solve, invert)
from ..arithmetic.factor_node cimport FactorNode
from ..tree.journal cimport DIAGONAL_WITNESS, WEIGHTED_WITNESS, write, write_float
from ..arithmetic.kernels cimport combine, combine_four, dot, padded, scale, subtract
from ..arithmetic.node cimport Node

cdef int MOST_COLUMNS = 700  # past this, one sweep would overrun a time limit

# The barrier's weight, as a share of the slack for each column, cools from 1 down to this.
cdef double LEAST_HEAT = 0.2
cdef double COOLING = 0.8
cdef double PROMISING = 0.6  # sweep again after a rise of this share of the gap that is left


cdef inline double best_length(double a, double h, double rho, double barrier,
                               double s) noexcept nogil:
    """The root of (h - rho s)(rho a - s h) = barrier s (a - s^2), by Newton's method from s."""
    cdef double low = 0, high, value, slope, step
    if not rho * h > 0:
        return 0
    high = min(h / rho, rho * a / h)
    if s >= high:
        s = 0.9 * high
    for _ in range(30):
        value = (h - rho * s) * (rho * a - s * h) - barrier * s * (a - s * s)
        slope = 2 * rho * h * s - rho * rho * a - h * h - barrier * (a - 3 * s * s)
        if value > 0:
            low = s
        else:
            high = s
        step = value / slope
        if not low <= s - step <= high:
            step = s - (low + high) / 2
        s -= step
        if step * step < 1e-4 * min(s * s, (a - s * s) * (a - s * s) / a):
            break
    return s


cdef class DiagonalNode(GramNode):
    def __init__(self, data, scratch):
        super().__init__(data, scratch)
        self.memory.doubles(&self.v, self.data.n_columns)
        self.memory.doubles(&self.weight, self.data.n_columns)

    cdef int convert(self, FactorNode source, double limit) except -1 nogil:
        self.rho = 0
        return GramNode.convert(self, source, limit)

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        GramNode.copy(self, other, will_drop)
        self.is_ascending = False
        self.rho, self.heat = (<DiagonalNode>other).rho, (<DiagonalNode>other).heat
        memcpy(self.v, (<DiagonalNode>other).v, self.data.n_columns * sizeof(double))
        memcpy(self.weight, (<DiagonalNode>other).weight, self.data.n_columns * sizeof(double))
        if self.relaxed:
            self.memory.doubles(&self.W, self.stride * self.stride)
            self.memory.doubles(&self.x, self.stride)
            copy_square(self.W, (<DiagonalNode>other).W, (<DiagonalNode>other).stride, self.m)
            memcpy(self.x, (<DiagonalNode>other).x, self.stride * sizeof(double))
        return 0

    cdef void start_from(self, const double* seed) noexcept nogil:
        """A seed is rho, then v, then weight. It is only a hint: refresh() tests it."""
        cdef int p = self.data.n_columns
        self.rho, self.heat = seed[0], 0
        memcpy(self.v, seed + 1, p * sizeof(double))
        memcpy(self.weight, seed + 1 + p, p * sizeof(double))

    cdef void save_to(self, double* seed) noexcept nogil:
        cdef int p = self.data.n_columns
        seed[0] = self.rho
        memcpy(seed + 1, self.v, p * sizeof(double))
        memcpy(seed + 1 + p, self.weight, p * sizeof(double))

    cdef int keep_slot(self, int slot) except -1 nogil:
        cdef int column = self.columns[slot]
        cdef double v = self.v[column], level = self.rho * self.weight[column], w
        if self.relaxed and v != 0:
            # Keeping puts the term (v x - rho weight)^2 back into the objective.
            w = self.W[slot * (self.stride + 1)]
            self.bound += eliminate(self.W, self.stride, self.m, self.x, slot,
                                    self.x[slot] - level / v, v * v / (1 + v * v * w), self.row)
        elif self.relaxed:
            self.bound += level * level
        return GramNode.keep_slot(self, slot)

    cdef void drop_slot(self, int slot) noexcept nogil:
        if self.relaxed:
            self.bound += eliminate(self.W, self.stride, self.m, self.x, slot, self.x[slot],
                                    1 / self.W[slot * (self.stride + 1)], self.row)
        GramNode.drop_slot(self, slot)

    cdef void remove(self, int slot) noexcept nogil:
        if self.relaxed:
            delete(self.W, self.stride, self.m, slot)
            self.x[slot] = self.x[self.m - 1]
            self.x[self.m - 1] = 0
            self.journal.work += 30 + self.m * (self.m + 15) // 8
        GramNode.remove(self, slot)

    cdef bint can_relax(self) noexcept nogil:
        return self.m <= MOST_COLUMNS

    cdef int tighten(self, double limit) except -1 nogil:
        cdef double slack = limit - self.floor, before
        if not self.relaxed:
            self.memory.doubles(&self.W, self.stride * self.stride)
            self.memory.doubles(&self.x, self.stride)
            if self.rho == 0 or not self.refresh(INFINITY):
                self.start_cold(limit)
        before = self.bound
        self.sweep(slack / self.m * max(self.heat, LEAST_HEAT), limit)
        self.heat *= COOLING
        if not self.refresh(limit):
            self.rho = 0
            return False
        self.is_ascending = (self.heat > LEAST_HEAT
                             or self.bound - before > PROMISING * (limit - self.bound))
        return self.is_ascending

    cdef void start_cold(self, double limit) noexcept nogil:
        cdef int i, unit, column, slot
        cdef double total
        self.heat = 1
        self.rho = <float>sqrt((limit - self.floor) / (self.n_free - self.budget))
        self.bound = self.floor - self.rho * self.rho * self.budget
        memcpy(self.W, self.P, padded(self.m) * self.stride * sizeof(double))
        memcpy(self.x, self.c, padded(self.m) * sizeof(double))
        for column in range(self.data.n_columns):
            self.v[column] = 0
            unit = self.data.unit_of[column]
            total = self.data.starts[unit + 1] - self.data.starts[unit]
            self.weight[column] = 1 if total == 1 else 0
        for i in range(self.n_free):
            # Within a unit, weight goes to the columns that matter.
            unit = self.free[i]
            if self.data.starts[unit + 1] - self.data.starts[unit] == 1:
                continue
            total = 1e-300
            for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
                slot = self.slots[column]
                self.row[slot] = self.c[slot] * self.c[slot] / self.P[slot * (self.stride + 1)]
                total += self.row[slot]
            for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
                self.weight[column] = <float>(0.999999 * sqrt(self.row[self.slots[column]] / total))

    cdef int sweep(self, double barrier, double limit) except -1 nogil:
        """Improve each v in turn. Each change moves W by rank one; only later rows need that."""
        cdef int m = self.m, n = padded(m), stride = self.stride, first, j, column
        cdef double* W = self.W
        cdef double* x = self.x
        cdef double* scaled = self.scratch.borrow(n * stride)
        cdef double* row
        cdef double bound = self.bound, rho, w, a, beta, v, new_w, new_x
        for first in range(0, n, 4):
            combine_four(W + first * (stride + 1), W + first, scaled + first, stride, first,
                         n - first, False)
            for j in range(first, min(first + 4, m)):
                row = W + j * stride + first
                if j > first:
                    combine(row, row, W + first * (stride + 1), scaled + first * stride + j,
                            stride, j - first, n - first)
                column = self.columns[j]
                rho, v = self.rho * self.weight[column], self.v[column]
                w = 1 / row[j - first]
                a, beta = w + v * v, x[j] * w + rho * v
                v = <float>copysign(best_length(a, fabs(beta), rho, barrier, fabs(v)), beta)
                if not a - v * v > 1e-6 * a:
                    v = self.v[column]
                self.v[column] = v
                new_w = 1 / (a - v * v)
                new_x = (beta - rho * v) * new_w
                bound += x[j] * x[j] * w - new_x * (beta - rho * v)
                if bound > limit:
                    self.journal.work += j * (60 + m * m // 60)
                    return 0
                subtract(x + first, (x[j] - new_x) * w, row, n - first)
                scale(scaled + j * stride + first, w - new_w * w * w, row, n - first)
        self.journal.work += m * (70 + m * m // 60)
        return 0

    cdef int refresh(self, double limit) except -1 nogil:
        """Choose the best rho and compute the bound afresh. False if Q - D is not definite.

        Above `limit` the node is closed, so W and x are left stale.
        """
        cdef int m = self.m, n = padded(m), stride = self.stride, j, column
        cdef double* factor = self.scratch.borrow(2 * n * stride + n)
        cdef double* shift = factor + 2 * n * stride
        cdef double* forward = self.row
        memcpy(factor, self.Q, n * stride * sizeof(double))
        for j in range(m):
            column = self.columns[j]
            factor[j * (stride + 1)] -= self.v[column] * self.v[column]
            shift[j] = self.weight[column] * self.v[column]
            forward[j] = self.b[j]
        self.journal.work += m * (50 + m * m // 60)
        self.relaxed = cholesky(factor, stride, m)
        if not self.relaxed:
            return False
        forward_solve(factor, stride, m, forward)
        forward_solve(factor, stride, m, shift)
        self.rho = <float>max(dot(shift, forward, m) / (self.budget + dot(shift, shift, m)),
                              self.rho / 2)
        subtract(forward, self.rho, shift, m)
        cdef double taken = self.rho * self.rho * self.budget + dot(forward, forward, m)
        self.bound = self.residual - taken * (1 + self.data.backward_error * m)
        self.journal.witnesses += 1
        self.witness = self.journal.witnesses
        if self.bound <= limit:
            invert(factor, stride, m, forward, factor + n * stride, self.W, self.x)
            self.bound -= 4 * self.inflate(self.W) * max(taken, self.residual)
            self.journal.work += m * (50 + m * m // 30)
        return True

    cdef void measure_children(self) noexcept nogil:
        cdef int slot, column, unit
        cdef double w, x, v, shifted
        for slot in range(self.m):
            column = self.columns[slot]
            unit = self.data.unit_of[column]
            if self.data.starts[unit + 1] - self.data.starts[unit] == 1:
                w, x, v = self.W[slot * (self.stride + 1)], self.x[slot], self.v[column]
                shifted = v * x - self.rho
                self.bound_if_kept[unit] = self.bound + shifted * shifted / (1 + v * v * w)
                self.bound_if_dropped[unit] = self.bound + x * x / w
            elif column == self.data.starts[unit]:
                self.measure_group(unit)
        self.journal.work += 5 * self.m

    cdef void measure_group(self, int unit) noexcept nogil:
        """The same formulas, on a block."""
        cdef int first = self.data.starts[unit], width = self.data.starts[unit + 1] - first, i, j
        cdef const int* slots = self.slots + first
        cdef const double* v = self.v + first
        for i in range(width):
            self.block_vector[i] = v[i] * self.x[slots[i]] - self.rho * self.weight[first + i]
            for j in range(i, width):
                self.block[i * width + j] = (
                    (i == j) + v[i] * v[j] * entry(self.W, self.stride, slots[i], slots[j]))
        cdef double rise = block_ratio(self.block, self.block_vector, width)
        self.bound_if_kept[unit] = self.bound + (rise if rise < INFINITY else 0)
        rise = self.unit_ratio(self.W, self.x, unit)
        self.bound_if_dropped[unit] = self.bound + (rise if rise < INFINITY else 0)

    cdef void write_witness(self) noexcept nogil:
        cdef bint weighted = self.m > self.n_free
        cdef int i
        write(self.journal, WEIGHTED_WITNESS if weighted else DIAGONAL_WITNESS)
        write(self.journal, self.m)
        for i in range(self.m):
            write(self.journal, self.data.column_labels[self.columns[i]])
        for i in range(self.m):
            write_float(self.journal, self.v[self.columns[i]])
        write_float(self.journal, self.rho)
        for i in range(self.m if weighted else 0):
            write_float(self.journal, self.weight[self.columns[i]])
