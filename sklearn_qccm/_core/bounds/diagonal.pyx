"""The shifted diagonal relaxation, raised by coordinate ascent. docs/method.md derives it.

    bound = residual - rho^2 budget - (b - t)' inv(Q - D) (b - t)

A sweep only proposes a witness. The bound that prunes always comes from a fresh Cholesky
factorisation of Q - D, so errors cannot build up from node to node.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy

from ..arithmetic.dense cimport (block_ratio, cholesky, copy_square, delete, eliminate, entry,
                                 forward_solve, invert)
from ..arithmetic.kernels cimport combine, combine_four, dot, padded, scale, subtract
from .proof cimport DIAGONAL_WITNESS, WEIGHTED_WITNESS, Proof, write, write_float

cdef int MOST_COLUMNS = 700  # past this, one sweep would overrun a time threshold

# The barrier's weight, as a share of the slack for each column, cools from 1 down to this.
cdef double LEAST_BARRIER = 0.2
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


cdef class DiagonalBound(Bound):
    def __init__(self, GramNode node):
        super().__init__(node)
        self.gram = node
        self.memory.doubles(&self.v, 2 * self.data.n_columns + 1)
        self.weight = self.v + self.data.n_columns

    def save_start(self):
        cdef size_t count = 2 * self.data.n_columns
        self.v[count] = self.rho
        if self.has_start:
            return PyBytes_FromStringAndSize(<char*>self.v, (count + 1) * sizeof(double))

    def load_start(self, bytes start):
        cdef size_t count = 2 * self.data.n_columns
        if <size_t>len(start) != (count + 1) * sizeof(double):
            raise ValueError("The start belongs to another problem.")
        memcpy(self.v, <char*>start, len(start))
        self.rho, self.has_start = self.v[count], True

    cdef int start_from(self, Bound other) except -1 nogil:
        self.rho, self.barrier, self.has_start = (<DiagonalBound>other).rho, 0, True
        memcpy(self.v, (<DiagonalBound>other).v, 2 * self.data.n_columns * sizeof(double))
        return 0

    cdef int copy(self, Bound other) except -1 nogil:
        Bound.copy(self, other)
        self.barrier = (<DiagonalBound>other).barrier
        if other.is_proved():
            self.value, self.estimate, self.price = other.value, other.value, other.price
            self.reserve()
            copy_square(self.W, (<DiagonalBound>other).W, (<DiagonalBound>other).gram.stride,
                        self.gram.m)
            memcpy(self.x, (<DiagonalBound>other).x, self.gram.stride * sizeof(double))
        return 0

    cdef int reserve(self) except -1 nogil:
        self.memory.doubles(&self.W, self.gram.stride * self.gram.stride)
        return self.memory.doubles(&self.x, self.gram.stride)

    cdef void before_decision(self, int slot, bint dropped) noexcept nogil:
        """The witness stays, and the value moves to that of the child."""
        if not self.is_proved():
            return
        cdef int m = self.gram.m, stride = self.gram.stride, column = self.gram.columns[slot]
        cdef double v = self.v[column], level = self.rho * self.weight[column]
        cdef double w = self.W[slot * (stride + 1)], x = self.x[slot]
        if dropped:
            self.value += eliminate(self.W, stride, m, self.x, slot, x, 1 / w, self.gram.row)
        elif v != 0:
            # Keeping puts the term (v x - rho weight)^2 back into the objective.
            self.value += eliminate(self.W, stride, m, self.x, slot, x - level / v,
                                    v * v / (1 + v * v * w), self.gram.row)
        else:
            self.value += level * level
        self.estimate = self.value
        delete(self.W, stride, m, slot)
        self.x[slot] = self.x[m - 1]
        self.x[m - 1] = 0
        self.gram.meter.work += 30 + m * (m + 15) // 8

    cdef bint is_available(self) noexcept nogil:
        # Trying every pair costs less than one sweep.
        return self.gram.m <= MOST_COLUMNS and (self.gram.budget > 2 or self.gram.has_groups())

    cdef double expected_work(self) noexcept nogil:
        cdef double m = self.gram.m
        return m * (200 + m * m / 12)

    cdef int tighten(self, double threshold) except -1 nogil:
        cdef double slack = threshold - self.gram.floor, before
        if not self.is_proved():
            self.reserve()
            if not (self.has_start and self.refresh(INFINITY)):
                self.start_cold(slack)
        before = self.value
        self.sweep(slack / self.gram.m * max(self.barrier, LEAST_BARRIER), threshold)
        self.barrier *= COOLING
        return self.refresh(threshold) and (
            self.barrier > LEAST_BARRIER
            or self.value - before > PROMISING * (threshold - self.value))

    cdef void start_cold(self, double slack) noexcept nogil:
        cdef int i, unit, column, slot
        cdef double total
        self.barrier = 1
        self.rho = <float>sqrt(slack / (self.gram.n_free - self.gram.budget))
        self.value = self.gram.floor - self.rho * self.rho * self.gram.budget
        memcpy(self.W, self.gram.P, padded(self.gram.m) * self.gram.stride * sizeof(double))
        memcpy(self.x, self.gram.c, padded(self.gram.m) * sizeof(double))
        for column in range(self.data.n_columns):
            self.v[column] = 0
            unit = self.data.unit_of[column]
            total = self.data.starts[unit + 1] - self.data.starts[unit]
            self.weight[column] = 1 if total == 1 else 0
        for i in range(self.gram.n_free):
            # Within a unit, weight goes to the columns that matter.
            unit = self.gram.free[i]
            if self.data.starts[unit + 1] - self.data.starts[unit] == 1:
                continue
            total = 1e-300
            for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
                slot = self.gram.slots[column]
                self.weight[column] = (self.gram.c[slot] * self.gram.c[slot]
                                       / self.gram.P[slot * (self.gram.stride + 1)])
                total += self.weight[column]
            for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
                self.weight[column] = <float>(0.999999 * sqrt(self.weight[column] / total))

    cdef int sweep(self, double barrier, double threshold) except -1 nogil:
        """Improve each v in turn. Each change moves W by rank one; only later rows need that."""
        cdef int m = self.gram.m, n = padded(m), stride = self.gram.stride, first, j, column
        cdef double* W = self.W
        cdef double* x = self.x
        cdef double* scaled = self.gram.scratch.borrow(n * stride)
        cdef double* row
        cdef double bound = self.value, rho, w, a, beta, v, new_w, new_x
        for first in range(0, n, 4):
            combine_four(W + first * (stride + 1), W + first, scaled + first, stride, first,
                         n - first, False)
            for j in range(first, min(first + 4, m)):
                row = W + j * stride + first
                if j > first:
                    combine(row, row, W + first * (stride + 1), scaled + first * stride + j,
                            stride, j - first, n - first)
                column = self.gram.columns[j]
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
                if bound > threshold:
                    self.gram.meter.work += j * (60 + m * m // 60)
                    return 0
                subtract(x + first, (x[j] - new_x) * w, row, n - first)
                scale(scaled + j * stride + first, w - new_w * w * w, row, n - first)
        self.gram.meter.work += m * (70 + m * m // 60)
        return 0

    cdef int refresh(self, double threshold) except -1 nogil:
        """Choose the best rho and compute the bound afresh. False if Q - D is not definite.

        Above `threshold` the node is closed, so W and x are left stale.
        """
        cdef int m = self.gram.m, n = padded(m), stride = self.gram.stride, j, column
        cdef double* factor = self.gram.scratch.borrow(2 * n * stride + n)
        cdef double* shift = factor + 2 * n * stride
        cdef double* forward = self.gram.row
        memcpy(factor, self.gram.Q, n * stride * sizeof(double))
        for j in range(m):
            column = self.gram.columns[j]
            factor[j * (stride + 1)] -= self.v[column] * self.v[column]
            shift[j] = self.weight[column] * self.v[column]
            forward[j] = self.gram.b[j]
        self.gram.meter.work += m * (50 + m * m // 60)
        if not cholesky(factor, stride, m):
            self.reset()
            return False
        forward_solve(factor, stride, m, forward)
        forward_solve(factor, stride, m, shift)
        self.rho = <float>max(dot(shift, forward, m) / (self.gram.budget + dot(shift, shift, m)),
                              self.rho / 2)
        subtract(forward, self.rho, shift, m)
        cdef double taken = self.rho * self.rho * self.gram.budget + dot(forward, forward, m)
        self.value = self.gram.residual - taken * (1 + self.data.backward_error * m)
        if self.value <= threshold:
            invert(factor, stride, m, forward, factor + n * stride, self.W, self.x)
            self.value -= 4 * self.gram.inflate(self.W) * max(taken, self.gram.residual)
            self.gram.meter.work += m * (50 + m * m // 30)
        self.price, self.estimate, self.has_start = self.rho * self.rho, self.value, True
        return True

    cdef int measure_children(self) except -1 nogil:
        cdef int slot, column, unit
        cdef double w, x, v, shifted
        for slot in range(self.gram.m):
            column = self.gram.columns[slot]
            unit = self.data.unit_of[column]
            if self.data.starts[unit + 1] - self.data.starts[unit] == 1:
                w, x, v = self.W[slot * (self.gram.stride + 1)], self.x[slot], self.v[column]
                shifted = v * x - self.rho
                self.if_kept[unit] = self.value + shifted * shifted / (1 + v * v * w)
                self.if_dropped[unit] = self.value + x * x / w
            elif column == self.data.starts[unit]:
                self.measure_group(unit)
        self.gram.meter.work += 5 * self.gram.m
        return 0

    cdef void measure_group(self, int unit) noexcept nogil:
        """The same formulas, on a block."""
        cdef int first = self.data.starts[unit], width = self.data.starts[unit + 1] - first, i, j
        cdef const int* slots = self.gram.slots + first
        cdef const double* v = self.v + first
        for i in range(width):
            self.gram.block_vector[i] = v[i] * self.x[slots[i]] - self.rho * self.weight[first + i]
            for j in range(i, width):
                self.gram.block[i * width + j] = (
                    (i == j) + v[i] * v[j] * entry(self.W, self.gram.stride, slots[i], slots[j]))
        cdef double rise = block_ratio(self.gram.block, self.gram.block_vector, width)
        self.if_kept[unit] = self.value + (rise if rise < INFINITY else 0)
        rise = self.gram.unit_ratio(self.W, self.x, unit)
        self.if_dropped[unit] = self.value + (rise if rise < INFINITY else 0)

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        cdef bint weighted = self.gram.has_groups()
        cdef int i
        write(proof, WEIGHTED_WITNESS if weighted else DIAGONAL_WITNESS)
        write(proof, self.gram.m)
        for i in range(self.gram.m):
            write(proof, self.data.column_labels[self.gram.columns[i]])
        for i in range(self.gram.m):
            write_float(proof, self.v[self.gram.columns[i]])
        write_float(proof, self.rho)
        for i in range(self.gram.m if weighted else 0):
            write_float(proof, self.weight[self.gram.columns[i]])
