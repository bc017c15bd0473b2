"""Gives one unit at a time its best direction, given the others'."""

from libc.math cimport frexp, ldexp, rint, sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.data cimport Data
from ...arithmetic.dense cimport cholesky, invert
from ...arithmetic.kernels cimport dot, padded, subtract

cdef int BITS = 11  # that a direction keeps in the proof
cdef int MOST_PLACES = 127
cdef double MOST_STEPS = 1e15  # so that a count of steps is exact in a double
cdef int BISECTIONS = 12


cdef double best_length(double s, double kappa, double barrier) noexcept nogil:
    """The t in [0, 1) that maximises barrier log(1 - t^2) - (s - t kappa)^2 / (1 - t^2)."""
    cdef double low = 0, high = min(kappa / s, s / kappa), t
    for _ in range(BISECTIONS):
        t = (low + high) / 2
        if (s - t * kappa) * (kappa - t * s) > barrier * t * (1 - t * t):
            low = t
        else:
            high = t
    return (low + high) / 2


cdef double solve_in_place(double* H, int stride, int width, double* x) noexcept nogil:
    """x = inv(H) x, from the upper triangle. Returns x' inv(H) x, or 0 unless H is definite."""
    cdef double square = 0, step
    cdef double* row
    cdef int i, j
    for i in range(width):
        row = H + <size_t>i * stride
        if not row[i] > 0:
            return 0
        square += x[i] * x[i] / row[i]
        for j in range(i + 1, width):
            step = row[j] / row[i]
            x[j] -= step * x[i]
            subtract(H + <size_t>j * stride + j, step, row + j, width - j)
    for i in range(width - 1, -1, -1):
        row = H + <size_t>i * stride
        x[i] = (x[i] - dot(row + i + 1, x + i + 1, width - i - 1)) / row[i]
    return square


cdef class Ascent:
    def __init__(self, Data data):
        self.memory, self.axes = Memory(), Axes(data)
        self.memory.doubles(&self.b, data.n_columns + 4)
        self.memory.ints(&self.places, data.n_units)

    cdef int reserve(self) except -1 nogil:
        """For the axes that have just been loaded."""
        self.n, self.stride = self.axes.n_parts, padded(self.axes.n_parts)
        cdef size_t stride = self.stride
        self.memory.doubles(&self.T, stride * self.axes.stride)
        self.memory.doubles(&self.factor, stride * stride)
        self.memory.doubles(&self.V, stride * stride)
        self.memory.doubles(&self.spare, stride * stride)
        self.memory.doubles(&self.s, stride)
        self.memory.doubles(&self.fitted, stride)
        self.memory.doubles(&self.v, stride)
        return 0

    cdef double round_directions(self) noexcept nogil:
        """As the proof holds them. Returns the length that A's dual vectors would have if nothing
        cancelled."""
        cdef double longest, step, length, total = 0
        cdef int exponent, i, axis, first
        for i in range(self.n):
            first, longest, length = self.axes.parts[i].first_axis, 1, 0
            for axis in range(first, first + self.axes.parts[i].n_axes):
                longest = max(longest, self.axes.lengths[axis])
            frexp(longest * sqrt(self.axes.parts[i].n_axes + 1), &exponent)
            self.places[i] = min(BITS + exponent, MOST_PLACES)
            step = ldexp(1, -self.places[i])
            for axis in range(first, first + self.axes.parts[i].n_axes):
                self.b[axis] = step * rint(min(max(self.b[axis] / step, -MOST_STEPS), MOST_STEPS))
                length += abs(self.b[axis]) * self.axes.lengths[axis]
            total += length * length
        return sqrt(total)

    cdef void multiply(self, int i) noexcept nogil:
        """Part i's entry of `fitted`, and its row of T from its own axes on."""
        cdef const Part* part = self.axes.parts + i
        cdef int first = part.first_axis, start = first & ~3, stride = self.axes.stride, axis
        cdef double* row = self.T + <size_t>i * stride + start
        memset(row, 0, (stride - start) * sizeof(double))
        for axis in range(first, first + part.n_axes):
            subtract(row, -self.b[axis], self.axes.P + <size_t>axis * stride + start,
                     stride - start)
        self.fitted[i] = dot(self.b + first, self.axes.c + first, part.n_axes)
        self.meter.work += 20 + (1 + part.n_axes) * (5 + (stride - start) // 6)

    cdef bint factorise(self, double diagonal) noexcept nogil:
        """diagonal I - A P A'. False unless it is definite."""
        cdef const Part* parts = self.axes.parts
        cdef long long n = self.n
        cdef int i, j, axis
        cdef double* row
        cdef const double* products
        memset(self.factor, 0, <size_t>self.stride * self.stride * sizeof(double))
        for i in range(n):
            self.multiply(i)
            row = self.factor + <size_t>i * self.stride
            products, row[i] = self.T + <size_t>i * self.axes.stride, diagonal
            for j in range(i, n):
                for axis in range(parts[j].first_axis, parts[j].first_axis + parts[j].n_axes):
                    row[j] -= self.b[axis] * products[axis]
        self.meter.work += n * (50 + self.axes.count + n + n * n // 100)
        return cholesky(self.factor, self.stride, n)

    cdef void form_inverse(self, const double* forward) noexcept nogil:
        """Form V and v, from the forward solve of s - fitted."""
        cdef long long n = self.n
        cdef int i, j
        invert(self.factor, self.stride, n, forward, self.spare, self.V, self.v)
        for i in range(self.stride):
            for j in range(i):
                self.V[<size_t>i * self.stride + j] = self.V[<size_t>j * self.stride + i]
        self.meter.work += n * (50 + 2 * n + n * n // 45)

    cdef int improve(self, int i, double barrier) except -1 nogil:
        """Parts must take their turns in order, after `form_inverse`.

        Without part i's term, let H be its block of the outer problem's inverse curvature, and x
        its part of the minimiser. Its best direction is along inv(H) x.
        """
        cdef const Part* part = self.axes.parts + i
        cdef int n = self.n, stride = self.stride, width = part.n_axes, first = part.first_axis
        cdef int height = padded(width), j, k, axis
        if not (width and self.s[i] > 0):
            return 0
        self.memory.doubles(&self.turn, <size_t>(n + 2 * height + 3) * max(stride, height)
                            + <size_t>height * (height + 1))
        cdef double* old = self.turn  # V's row i
        cdef double* new = old + stride
        cdef double* products = new + stride  # of its axes with each other part's direction
        cdef double* Z = products + <size_t>height * stride  # those times V without part i
        cdef double* H = Z + <size_t>height * stride
        cdef double* x = H + <size_t>height * height
        cdef double* row
        cdef const double* source
        cdef double weight = 1 / self.V[<size_t>i * (stride + 1)]
        memcpy(old, self.V + <size_t>i * stride, stride * sizeof(double))
        subtract(self.v, weight * self.v[i], old, n)
        memset(products, 0, 2 * <size_t>height * stride * sizeof(double))
        for j in range(width):
            row, source = products + <size_t>j * stride, self.axes.P + <size_t>(first + j) * (
                self.axes.stride)
            for k in range(i):
                row[k] = self.T[<size_t>k * self.axes.stride + first + j]
            for k in range(i + 1, n):
                for axis in range(self.axes.parts[k].first_axis,
                                  self.axes.parts[k].first_axis + self.axes.parts[k].n_axes):
                    row[k] += self.b[axis] * source[axis]
            x[j] = self.axes.c[first + j] - dot(row, self.v, n)
            for k in range(n):
                if row[k]:
                    subtract(Z + <size_t>j * stride, -row[k], self.V + <size_t>k * stride, stride)
            subtract(Z + <size_t>j * stride, weight * dot(row, old, n), old, n)
            for k in range(j + 1):
                H[<size_t>k * height + j] = source[first + k] + dot(Z + <size_t>k * stride, row, n)
        cdef double kappa = sqrt(solve_in_place(H, height, width, x)), t = 0
        if kappa > 0:
            t = best_length(self.s[i], kappa, barrier)
        memset(new, 0, stride * sizeof(double))
        for j in range(width):
            self.b[first + j] = t / kappa * x[j] if t else 0
            subtract(new, -self.b[first + j], Z + <size_t>j * stride, n)
        new[i] = 1
        cdef double room = 1 / (1 - t * t)
        subtract(self.v, -room * (self.s[i] - t * kappa), new, n)
        for k in range(n):
            row = self.V + <size_t>k * stride
            subtract(row, weight * old[k], old, stride)
            subtract(row, -room * new[k], new, stride)
        self.multiply(i)
        self.meter.work += 150 + <long long>width * (self.axes.count + width * (10 + n // 6)) + (
            <long long>(width + 2) * n * (4 + n // 8))
        return 0
