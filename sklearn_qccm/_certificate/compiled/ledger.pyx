"""The totals of a priced tree. docs/certificate-format.md says why these bounds hold."""

cimport cython
from libc.math cimport sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from .blas cimport add_multiple, add_outer, dot, times_vector
from .duals cimport vector
from .path cimport DROPPED, FREE, KEPT
from .room cimport doubles, doubles_from, ints, ints_from, room

import numpy as np


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return (<const int*>a)[0] - (<const int*>b)[0]


@cython.final
cdef class Ledger:
    def __init__(self, Path path not None, tariff, leaves):
        cdef list arrays = []
        cdef size_t n_units = path.n_units, n_positions = path.capacity + 1
        lengths = {len(tariff.widths), len(tariff.least), len(tariff.hidden)}
        if lengths != {n_units} or not len(tariff.limits):
            raise ValueError("The tariff does not suit the units.")
        self.arrays, self.path, self.is_sum = arrays, path, tariff.is_sum
        self.n_targets, self.clear = tariff.n_targets, tariff.clear
        self.widths, self.least = ints_from(arrays, tariff.widths), ints_from(arrays, tariff.least)
        self.hidden = ints_from(arrays, tariff.hidden)
        self.by_width = ints_from(arrays, (-tariff.widths).argsort())
        self.n_limits, self.limits = len(tariff.limits), doubles_from(arrays, tariff.limits)
        self.weights, self.sorted_weights = ints_from(arrays, tariff.least), ints(arrays, n_units)
        self.serials = <long long*>room(arrays, n_positions * sizeof(long long))
        self.spent_at, self.n_vectors_at = ints(arrays, n_positions), ints(arrays, n_positions)
        if self.is_sum:
            return
        columns = leaves.root.columns
        self.height = len(leaves.system.y)
        starts = np.searchsorted(leaves.unit_of[columns], range(n_units + 1))
        self.starts = ints_from(arrays, starts)
        self.columns = doubles_from(arrays, leaves.system.A[:, columns].T)
        self.basis = doubles(arrays, <size_t>(min(len(columns), self.height) + 1) * self.height)
        self.products = doubles(arrays, len(columns) + self.height)

    cdef double limit(self, int total) noexcept nogil:
        return self.limits[min(max(total, 0), self.n_limits - 1)] - self.doubt

    cdef int first_total(self, int lo) noexcept nogil:
        """Of those that need a test. If all have one limit, the highest is the hardest."""
        return lo if self.n_limits > 1 else max(lo, self.path.hi)

    cdef int spent(self) noexcept nogil:
        cdef int at = self.position, n_vectors
        while not self.path.passes(at, self.serials[at]):
            at -= 1
        while at < self.path.depth:
            n_vectors, self.spent_at[at + 1] = self.n_vectors_at[at], self.spent_at[at]
            if self.path.steps[at].decision == KEPT:
                self.spent_at[at + 1] += self.extend(self.path.steps[at].unit, &n_vectors)
            at += 1
            self.n_vectors_at[at], self.serials[at] = n_vectors, self.path.serials[at]
        self.position = at
        return self.spent_at[at]

    cdef int spent_with(self, int unit) noexcept nogil:
        cdef int spent = self.spent(), n_vectors = self.n_vectors_at[self.position]
        return spent + self.extend(unit, &n_vectors)

    cdef int extend(self, int unit, int* n_vectors) noexcept nogil:
        """Add the unit's columns to the basis. Returns what it adds to the total."""
        cdef int before = n_vectors[0], n = self.height, column, i
        cdef double* new
        cdef double length
        if self.is_sum:
            return self.least[unit]
        for column in range(self.starts[unit], self.starts[unit + 1]):
            new = self.basis + <size_t>n_vectors[0] * n
            memcpy(new, self.columns + <size_t>column * n, n * sizeof(double))
            for _ in range(2 if n_vectors[0] else 0):  # One pass leaves too much rounding.
                times_vector(self.products, self.basis, n_vectors[0], n, new)
                for i in range(n_vectors[0]):
                    add_multiple(new, -self.products[i], self.basis + <size_t>i * n, n)
            length = sqrt(dot(new, new, n))
            if length > self.clear and n_vectors[0] < n:
                for i in range(n):
                    new[i] /= length
                n_vectors[0] += 1
            self.path.work += 4.0 * n * n_vectors[0]
        return max((n_vectors[0] - before) // self.n_targets + self.hidden[unit], self.least[unit])

    cdef bint needs_duals(self) noexcept nogil:
        """Whether they could show that a free unit adds more than its least."""
        cdef int unit
        for unit in range(self.path.n_units):
            if self.path.state[unit] == FREE and self.widths[unit] > self.least[unit]:
                return True
        return False

    cdef void weigh(self, Duals duals, const Level* level) noexcept nogil:
        """Each short combination of a unit's dual vectors is a direction that only it can fit."""
        cdef const int* unit_of = self.path.unit_of
        cdef int first = 0, end, unit, n_own, i
        cdef double* rows
        cdef double square
        memcpy(self.weights, self.least, self.path.n_units * sizeof(int))
        while duals is not None and not self.is_sum and first < level.count:
            unit, end, n_own = unit_of[level.columns[first]], first + 1, 0
            while end < level.count and unit_of[level.columns[end]] == unit:
                end += 1
            if self.widths[unit] > self.least[unit]:
                rows = duals.copies
                memcpy(rows, vector(duals, level, first),
                       <size_t>(end - first) * duals.length * sizeof(double))
                for i in range(first + 1, end + 1):
                    square = dot(rows, rows, duals.length)
                    n_own += square * self.clear * self.clear < 1
                    if i < end:
                        times_vector(self.products, rows + duals.length, end - i, duals.length,
                                     rows)
                        add_outer(rows + duals.length, end - i, duals.length, -1 / square,
                                  self.products, rows)
                    rows += duals.length
                self.weights[unit] = max(n_own // self.n_targets + self.hidden[unit],
                                         self.least[unit])
                self.path.work += <double>(end - first) * (end - first) * duals.length
            first = end

    cdef int most_units(self, int left) noexcept nogil:
        """That a subset can add within what is left, by the weights."""
        cdef int count = 0, unit, i
        for unit in range(self.path.n_units):
            if self.path.state[unit] == FREE and self.widths[unit]:
                self.sorted_weights[count] = self.weights[unit]
                count += 1
        qsort(self.sorted_weights, count, sizeof(int), ascending)
        for i in range(count):
            left -= self.sorted_weights[i]
            if left < 0:
                return min(i, self.path.budget)
        return min(count, self.path.budget)

    cdef long long most_total(self) noexcept nogil:
        """Of the kept units, with the widest free ones that the budget allows."""
        cdef long long total = 0
        cdef int budget = self.path.budget, i, unit
        for i in range(self.path.n_units):
            unit = self.by_width[i]
            if self.path.state[unit] == KEPT or (self.path.state[unit] != DROPPED and budget > 0):
                budget -= self.path.state[unit] == FREE
                total += self.widths[unit]
        return total
