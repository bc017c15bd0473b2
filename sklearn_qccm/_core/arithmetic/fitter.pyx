"""Least squares on one subset, by an orthogonal factorisation of its own columns.

Everything else in the core only prunes or suggests. This module alone accepts.
"""

from libc.math cimport fabs, hypot, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport drot, dtrsv
from scipy.linalg.cython_lapack cimport dgeqp3, dgeqrf, dorm2r

from .active_set cimport UNLIMITED_WORK
from .kernels cimport dot

from functools import partial

import numpy as np

from ..pool import Candidate
from ..ridge_fit import fit_ridge
from ..rounding import PIVOT_TIE

cdef double TIED_SQUARES = (1 - PIVOT_TIE) ** 2

# A fit cannot be interrupted. With a penalty, one that would take longer is done by passes.
cdef long long MOST_WORK = 400_000_000
cdef int ROTATION_WORK = 4, LEAST_PASSES = 4


cdef enum:
    PIVOTING_IS_SLOW_FROM = 128  # columns


cdef class Fitter:
    def __init__(self, Data data):
        self.data = data
        self.memory = Memory()
        self.constrained = ActiveSet(data) if data.is_constrained else None
        self.memory.ints(&self.columns, data.n_columns)
        self.memory.ints(&self.order, data.n_columns)
        self.memory.doubles(&self.coefficients, data.n_columns)
        self.memory.doubles(&self.reflectors, data.n_columns)

    def evaluate(self, units):
        """Fit the given units, and return a Candidate. Constraints may leave some of them out."""
        cdef Memory memory = Memory()
        cdef int* chosen = NULL
        cdef int size = len(units)
        units = tuple(sorted(units))
        if size and not (0 <= units[0] and units[size - 1] < self.data.n_units):
            raise IndexError("No such unit.")
        if len(set(units)) < size:
            raise ValueError("A unit is listed twice.")
        memory.ints(&chosen, size)
        for i in range(size):
            chosen[i] = units[i]
        with nogil:
            self.fit(chosen, size)
        return self.candidate(units)

    def last_coefficients(self):
        """The coefficients of the last fit, in the order of its columns."""
        return [self.coefficients[i] for i in range(self.n_columns)]

    cdef object candidate(self, tuple units):
        used = [self.data.unit_of[self.columns[i]] for i in range(self.n_columns)
                if self.coefficients[i]]
        fitted = Candidate(units, self.norm, self.low, self.high, self.rank)
        return self.data.problem.candidate(fitted, used)

    cdef int fit(self, const int* units, int size) except -1 nogil:
        cdef int i, column, k = 0
        for i in range(size):
            for column in range(self.data.starts[units[i]], self.data.starts[units[i] + 1]):
                self.columns[k] = column
                k += 1
        self.n_columns = k
        cdef long long n = self.data.n_rows
        cdef bint by_rows = self.data.ridge != NULL and k > 2 * n + PIVOTING_IS_SLOW_FROM
        self.work = 2000 + n * k * (4 + min(k, n)) // 2
        if self.constrained is not None and k <= self.constrained.capacity:
            return self.fit_constrained(units, size)
        if self.data.ridge != NULL and (self.constrained is not None or (
                ROTATION_WORK * self.work if by_rows else (n + k) * k * k // 4) > MOST_WORK):
            return self.fit_by_passes()
        if by_rows:
            self.factorise_rows()
        elif k < PIVOTING_IS_SLOW_FROM:
            self.factorise(True)
        else:
            self.factorise(False)
            if not self.is_far_from_singular():
                self.factorise(True)
        self.bracket()
        return 0

    cdef int fit_constrained(self, const int* units, int size) except -1 nogil:
        """From a cold start, so that a subset's fit never depends on the fits before it."""
        cdef int i
        self.constrained.clear()
        self.constrained.work = 500
        for i in range(size):
            self.constrained.admit(units[i])
        self.constrained.solve(UNLIMITED_WORK)
        for i in range(self.n_columns):
            self.coefficients[i] = self.constrained.x[self.columns[i]]
        self.norm, self.work = self.constrained.norm, self.constrained.work
        self.bracket()
        self.low = self.constrained.low
        self.high = max(self.high, self.norm + self.constrained.error)
        return 0

    cdef int fit_by_passes(self) except -1 with gil:
        problem, constraints = self.data.problem, self.data.problem.constraints
        chosen = np.array([self.columns[i] for i in range(self.n_columns)], dtype=np.intc)
        ends = constraints and np.array([constraints.low[chosen], constraints.high[chosen]])
        each = 2 * self.data.columns.work * self.n_columns + 10 * self.data.n_rows
        passes = iter(range(1, max(MOST_WORK // each, LEAST_PASSES)))
        found = fit_ridge(self.data.columns, chosen, problem.target, problem.ridge[chosen], ends,
                          partial(next, passes, 0))
        for i, value in enumerate(found.x.tolist()):
            self.coefficients[i] = value
        self.work = each * next(passes, MOST_WORK // each)
        self.norm, self.rank, self.neglected = found.norm, self.n_columns, 0
        self.bracket()
        self.low -= found.doubt
        return 0

    cdef int factorise(self, bint pivoted) except -1 nogil:
        """QR of the columns in units of their noise, where a pivot below 1 means "spanned"."""
        cdef int k = self.n_columns, n = self.data.n_rows, one = 1, i, row, info = 0
        cdef int height = n + (k if self.data.ridge != NULL else 0)
        cdef int steps = min(height, k), room = 64 * (k + 1)
        cdef double* column
        cdef double weight
        self.memory.doubles(&self.block, <size_t>height * k)
        self.memory.doubles(&self.vector, height)
        self.memory.doubles(&self.scratch, room)
        for i in range(k):
            column = self.block + <size_t>i * height
            self.data.columns.read(self.columns[i], column)
            weight = 1 / self.data.noise[self.columns[i]]
            for row in range(n):
                column[row] *= weight
            if height > n:
                memset(column + n, 0, k * sizeof(double))
                column[n + i] = weight * sqrt(self.data.ridge[self.columns[i]])
            self.order[i] = 0 if pivoted else i + 1
            self.coefficients[i] = 0
        memset(self.vector, 0, height * sizeof(double))
        memcpy(self.vector, self.data.columns.target, n * sizeof(double))

        self.rank, self.neglected = 0, 0
        if steps and pivoted:
            self.order[self.first_pivot(height)] = 1
            dgeqp3(&height, &k, self.block, &height, self.order, self.reflectors, self.scratch,
                   &room, &info)
        elif steps:
            dgeqrf(&height, &k, self.block, &height, self.reflectors, self.scratch, &room, &info)
        while self.rank < steps and fabs(self.block[<size_t>self.rank * (height + 1)]) > 1:
            self.rank += 1
        if self.rank:
            dorm2r("L", "T", &height, &one, &self.rank, self.block, &height, self.reflectors,
                   self.vector, &height, self.scratch, &info)
            dtrsv("U", "N", "N", &self.rank, self.block, &height, self.vector, &one)
        self.norm = sqrt(dot(self.vector + self.rank, self.vector + self.rank, height - self.rank))
        for i in range(self.rank):
            row = self.order[i] - 1
            self.coefficients[row] = self.vector[i] / self.data.noise[self.columns[row]]
        for i in range(self.rank, k if self.rank < steps else 0):
            column = self.block + <size_t>i * height + self.rank
            weight = self.data.noise[self.columns[self.order[i] - 1]]
            self.neglected += weight * weight * dot(column, column, min(i + 1, height) - self.rank)
        return 0

    cdef int first_pivot(self, int height) noexcept nogil:
        """The earliest of the block's longest columns."""
        cdef double longest = 0, square
        cdef const double* column
        cdef int first = 0, i
        for i in range(self.n_columns):
            column = self.block + <size_t>i * height
            square = dot(column, column, height)
            if TIED_SQUARES * square > longest:
                first, longest = i, square
        return first

    cdef bint is_far_from_singular(self) noexcept nogil:
        # Without pivoting a dependency can hide, but a fit that uses it has huge coefficients.
        return self.rank == self.n_columns and dot(self.vector, self.vector, self.rank) < 1e-14

    cdef int factorise_rows(self) except -1 nogil:
        """Ridge with far more columns than rows, by rotations in the space of the rows.

        With B = A / sqrt(ridge), the fit is the shortest (z, r) that has B z + r = y.
        """
        cdef int n = self.data.n_rows, one = 1, i, row, rest
        cdef double* diagonal
        cdef double* turn
        cdef double weight, length, z
        self.memory.doubles(&self.block, <size_t>n * n)
        self.memory.doubles(&self.vector, n)
        self.memory.doubles(&self.scratch, 2 * <size_t>n * self.n_columns)
        memset(self.block, 0, <size_t>n * n * sizeof(double))
        for row in range(n):
            self.block[<size_t>row * (n + 1)] = 1
        turn = self.scratch  # a cosine and a sine for each rotation
        for i in range(self.n_columns):
            self.data.columns.read(self.columns[i], self.vector)
            weight = 1 / sqrt(self.data.ridge[self.columns[i]])
            for row in range(n):
                self.vector[row] *= weight
            for row in range(n):
                diagonal = self.block + <size_t>row * (n + 1)
                length = hypot(diagonal[0], self.vector[row])
                turn[0], turn[1], rest = diagonal[0] / length, self.vector[row] / length, n - row
                drot(&rest, diagonal, &one, self.vector + row, &one, turn, turn + 1)
                turn += 2

        memcpy(self.vector, self.data.columns.target, n * sizeof(double))
        dtrsv("L", "N", "N", &n, self.block, &n, self.vector, &one)
        self.norm = sqrt(dot(self.vector, self.vector, n))
        # Undoing the rotations gives z. The shorter way, z = B' r, is unstable for small penalties.
        for i in reversed(range(self.n_columns)):
            z = 0
            for row in reversed(range(n)):
                turn -= 2
                self.vector[row], z = (turn[0] * self.vector[row] - turn[1] * z,
                                       turn[1] * self.vector[row] + turn[0] * z)
            self.coefficients[i] = z / sqrt(self.data.ridge[self.columns[i]])
        self.rank, self.neglected = self.n_columns, 0
        return 0

    cdef void bracket(self) noexcept nogil:
        """Rounding moves the residual norm by at most the backward error times (1 + |x|)."""
        cdef double length = sqrt(dot(self.coefficients, self.coefficients, self.n_columns))
        cdef double error = self.data.backward_error * (1 + length), distance = 0, gap
        cdef int column, i = 0
        if self.data.centre != NULL:
            for column in range(self.data.n_columns):
                gap = self.data.centre[column]
                if i < self.n_columns and self.columns[i] == column:
                    gap -= self.coefficients[i]
                    i += 1
                distance += gap * gap
        # Twice the error below, so that the checker can confirm whatever is rejected here.
        self.low = self.norm - 2 * (error + sqrt(self.neglected) * length)
        self.high = sqrt(self.norm * self.norm + self.data.gram_error * distance) + error
