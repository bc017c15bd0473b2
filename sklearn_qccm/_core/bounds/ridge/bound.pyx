"""The perspective relaxation with the problem's fixed diagonal D. docs/method.md derives it.

For any x, with g = b - (Q - D) x, a subset's loss is at least e - x'(Q - D) x less its sum of
*scores* g^2 / D. The best x is sparse. It is found on a working set, and one pass over the free
columns then gives their scores, the bound, and the units that should join.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memmove, memset

from ...arithmetic.columns cimport product, take
from ...arithmetic.kernels cimport dot
from ...arithmetic.node cimport FREE, KEPT
from ..proof cimport RIDGE_WITNESS, Proof, write, write_double, write_float
from .descent cimport Item, last_worth
from .products cimport MOST_WORKING

import numpy as np

cdef double DEFLATION = 1e-11  # of the terms of the bound
cdef double PRODUCT_ERRORS = 2  # in backward errors; the checker has a residual of its own
cdef int MOST_ROUNDS = 30
cdef int ROUNDS_TO_SCAN = 3  # after which trying each unit costs less than going on
cdef double CLOSE_ENOUGH = 0.2  # of the distance to the threshold, where the node cannot close


@cython.final
cdef class RidgeBound(Bound):
    def __init__(self, LazyNode node, Descent descent, int newcomers):
        super().__init__(node)
        self.lazy, self.descent, self.newcomers = node, descent, newcomers
        self.memory.ints(&self.units, min(MOST_WORKING, self.data.n_columns))
        self.memory.doubles(&self.x, min(MOST_WORKING, self.data.n_columns))

    def save_start(self):
        if self.has_start:
            units = np.array([self.n, *[self.units[i] for i in range(self.n)]], dtype=np.float64)
            return units.tobytes() + PyBytes_FromStringAndSize(<char*>self.x, 8 * self.m)

    def load_start(self, bytes start):
        numbers, self.n, self.m = np.frombuffer(start), 0, 0
        units, x = np.split(numbers[1:], [int(numbers[0])])
        for unit in units.astype(int).tolist():
            if not (0 <= unit < self.data.n_units and self.append(unit)):
                raise ValueError("The start belongs to another problem.")
        for i in range(self.m):
            self.x[i] = x[i]
        self.has_start = True

    cdef int start_from(self, Bound other) except -1 nogil:
        self.n, self.m, self.has_start = (<RidgeBound>other).n, (<RidgeBound>other).m, True
        memcpy(self.units, (<RidgeBound>other).units, self.n * sizeof(int))
        memcpy(self.x, (<RidgeBound>other).x, self.m * sizeof(double))
        return 0

    cdef void discard(self) noexcept nogil:
        Bound.discard(self)
        self.rounds, self.favourite = 0, -1

    cdef void reset(self) noexcept nogil:
        Bound.reset(self)
        self.n = self.m = 0

    cdef bint is_available(self) noexcept nogil:
        cdef int m = 0, i
        for i in range(self.lazy.n_kept):
            m += self.width(self.lazy.kept[i])
        return m <= MOST_WORKING

    cdef int width(self, int unit) noexcept nogil:
        return self.data.starts[unit + 1] - self.data.starts[unit]

    cdef int append(self, int unit) except -1 nogil:
        """At 0. False if the working set is full."""
        if self.m + self.width(unit) > min(MOST_WORKING, self.data.n_columns):
            return False
        memset(self.x + self.m, 0, self.width(unit) * sizeof(double))
        self.units[self.n] = unit
        self.n, self.m = self.n + 1, self.m + self.width(unit)
        return True

    cdef int tighten(self, double threshold) except -1 nogil:
        cdef int rounds = self.rounds + 1
        self.discard()
        self.fit_to_node()
        self.descent.load(self.lazy, self.units, self.n, self.x)
        self.total, self.rounds, self.has_start = self.node.account.hi, rounds, True
        self.price = 0
        self.node.meter.work += self.descent.solve(self.target(threshold), not self.wants_pass)
        cdef double primal = self.descent.primal
        self.take_solution()
        if self.favourite >= 0 and primal < threshold and not self.wants_pass:
            return False  # No witness can close the node.
        self.renew(self.evaluate())
        threshold = self.target(threshold)
        if self.node.budget == 1 and self.node.is_scannable() and self.rounds >= ROUNDS_TO_SCAN:
            return False
        return self.rounds < MOST_ROUNDS and self.value <= threshold and primal - self.value > max(
            CLOSE_ENOUGH * min(threshold - primal, primal), 100 * DEFLATION)

    cdef int fit_to_node(self) except -1 nogil:
        """The working set loses what cannot be kept here, and gains the kept units."""
        cdef double* is_in = self.descent.scores
        cdef int n = self.n, first = 0, i, unit
        self.n = self.m = 0
        for i in range(self.lazy.n_kept):
            is_in[self.lazy.kept[i]] = False
        for i in range(n):
            unit = self.units[i]
            if self.node.state[unit] == KEPT or (self.node.state[unit] == FREE
                                                 and self.lazy.can_afford(unit)):
                memmove(self.x + self.m, self.x + first, self.width(unit) * sizeof(double))
                self.units[self.n], is_in[unit] = unit, True
                self.n, self.m = self.n + 1, self.m + self.width(unit)
            first += self.width(unit)
        for i in range(self.lazy.n_kept):
            if not is_in[self.lazy.kept[i]]:
                self.append(self.lazy.kept[i])
        return 0

    cdef int take_solution(self) noexcept nogil:
        """In single precision, as the proof holds it."""
        cdef double longest = 0
        cdef int i
        for i in range(self.m):
            self.x[i] = <float>(self.descent.v[i] / self.descent.roots[i])
            self.x[i] = self.x[i] if fabs(self.x[i]) < INFINITY else 0
        for i in range(self.n):
            if self.descent.members[i].charge and self.descent.members[i].length > longest:
                self.favourite, longest = self.units[i], self.descent.members[i].length
        return 0

    cdef int evaluate(self) except -1 nogil:
        """One pass. Returns how many of the descent's `items` it has listed."""
        cdef double* u = self.descent.residual
        cdef Item* items = self.descent.items
        cdef double owed = 0, inside = 0, taken = 0, size = 0
        cdef int n_rows = self.data.n_rows, count = 0, n_taken, i, unit
        memcpy(u, self.data.columns.target, n_rows * sizeof(double))
        for i in range(self.m):
            if self.x[i]:
                self.descent.spread[self.descent.columns[i]] = self.x[i]
                owed += take(self.data.columns, self.descent.columns[i], self.x[i], u)
                inside += self.data.inside(self.descent.columns[i]) * self.x[i] * self.x[i]
                size += self.x[i] * self.x[i]
        self.data.columns.settle(u, owed)
        cdef Vector vector = self.data.columns.vector(u)
        cdef double error = PRODUCT_ERRORS * self.data.backward_error * (1 + sqrt(size))
        for i in range(self.lazy.n_kept):
            taken += self.score(self.lazy.kept[i], vector, error)
        for i in range(self.node.n_free if self.node.budget else 0):
            unit = self.node.free[i]
            if self.lazy.can_afford(unit):
                items[count].unit, items[count].charge = unit, self.lazy.charge(unit)
                items[count].worth = self.score(unit, vector, error) / items[count].charge
                count += 1
        for i in range(self.m):
            self.descent.spread[self.descent.columns[i]] = 0
        self.price = last_worth(items, count, self.lazy.room(), &n_taken) if count else 0
        taken += self.price * self.lazy.room()
        for i in range(n_taken if count else 0):
            taken += (items[i].worth - self.price) * items[i].charge
        cdef double along = dot(u, self.data.columns.target, n_rows), square = dot(u, u, n_rows)
        self.value = 2 * along - square + inside - taken - 4 * error - DEFLATION * (
            2 * fabs(along) + square + inside + taken)
        if not (self.value > -INFINITY and self.price < INFINITY):
            self.value = -INFINITY
        self.estimate = self.value
        self.node.meter.work += 2 * n_rows + (self.data.columns.work + 10) * (
            self.m + <long long>self.node.m * (count > 0))
        return count

    cdef double score(self, int unit, Vector u, double error) noexcept nogil:
        cdef double total = 0, pull
        cdef int column
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            pull = product(self.data.columns, column, u)
            if self.data.has_inside:
                pull += self.data.inside(column) * self.descent.spread[column]
            if self.data.is_constrained and self.data.forbids(column, pull):
                pull = 0
            total += (fabs(pull) + error) ** 2 / self.data.diagonal[column]
        self.descent.scores[unit] = total
        return total

    cdef int renew(self, int n_scored) except -1 nogil:
        """The units at 0 make way for those of most worth."""
        cdef Item* items = self.descent.items
        cdef double* is_in = self.descent.spread
        cdef int n = self.n, first = 0, n_used = 0, n_best, i, unit
        self.n = self.m = 0
        for i in range(n):
            unit = self.units[i]
            if self.node.state[unit] == KEPT or dot(self.x + first, self.x + first,
                                                    self.width(unit)):
                memmove(self.x + self.m, self.x + first, self.width(unit) * sizeof(double))
                self.units[self.n], is_in[unit] = unit, True
                self.n, self.m = self.n + 1, self.m + self.width(unit)
                n_used += self.node.state[unit] == FREE
            first += self.width(unit)
        for i in range(n_scored):
            items[i].charge = 1
        last_worth(items, n_scored, n_used + max(self.newcomers, n_used // 2), &n_best)
        n = self.n
        for i in range(n_best):
            if not is_in[items[i].unit]:
                self.append(items[i].unit)
        for i in range(n):
            is_in[self.units[i]] = 0
        if self.favourite < 0 and n_scored:
            last_worth(items, n_best, 1, &n_best)
            self.favourite = items[0].unit
        return 0

    cdef double rise_if_kept(self, int unit) noexcept nogil:
        """For a free unit, while the value is proved and no other node has had a pass."""
        if not self.lazy.can_afford(unit):
            return INFINITY
        return max(self.price * self.lazy.charge(unit) - self.descent.scores[unit], 0) * (
            1 - DEFLATION)

    cdef double rise_if_dropped(self, int unit) noexcept nogil:
        if not self.lazy.can_afford(unit):
            return 0
        return max(self.descent.scores[unit] - self.price * self.lazy.charge(unit), 0) * (
            1 - DEFLATION)

    cdef int choose_branch(self) except -2 nogil:
        return self.favourite

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        cdef int count = 0, place = 0, i, column
        for i in range(self.m):
            count += self.x[i] != 0
        write(proof, RIDGE_WITNESS)
        write_double(proof, self.price)
        write_float(proof, self.data.spare_diagonal)
        write(proof, count)
        for i in range(self.n):
            for column in range(self.data.starts[self.units[i]],
                                self.data.starts[self.units[i] + 1]):
                if self.x[place]:
                    write(proof, self.data.column_labels[column])
                place += 1
        for i in range(self.m):
            if self.x[i]:
                write_float(proof, self.x[i])
