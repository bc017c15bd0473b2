"""Coordinate descent on the perspective relaxation of a few columns.

A unit that is kept to the share z pays |v|^2 / z. With the best shares, the longest units are
whole, and the others together pay (the sum of their lengths)^2 / (the room that is left).
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from ...arithmetic.kernels cimport dot, subtract
from ...arithmetic.node cimport KEPT
from .products cimport MOST_WORKING

cdef long long MOST_WORK = 20_000_000  # of one solve, so that the search can pause
cdef int FEWEST_SWEEPS = 3, SWEEPS_PER_TEST = 3, MOST_SWEEPS = 300
cdef double PRECISION = 0.1  # of the distance to the threshold
cdef double FINEST = 1e-12


cdef double last_worth(Item* items, int count, double room, int* n_taken) noexcept nogil:
    """Move the worthiest items to the front, until their charges fill the room.

    Returns the worth of the last that is taken, or 0 if they do not fill it.
    """
    cdef int low = 0, high = count, above, below, i
    cdef double pivot, more, equal
    while low < high:  # Those before `low` are taken, and those from `high` on are not.
        pivot, above, below, i, more, equal = items[(low + high) // 2].worth, low, high, low, 0, 0
        while i < below:
            if items[i].worth > pivot:
                more += items[i].charge
                items[i], items[above] = items[above], items[i]
                above, i = above + 1, i + 1
            elif items[i].worth < pivot:
                below -= 1
                items[i], items[below] = items[below], items[i]
            else:
                equal, i = equal + items[i].charge, i + 1
        if more >= room and above > low:
            high = above
        elif more + equal >= room:
            room, n_taken[0] = room - more, above
            while room > 0:
                room -= items[n_taken[0]].charge
                n_taken[0] += 1
            return pivot
        else:
            room, low = room - more - equal, below
    n_taken[0] = low
    return 0


@cython.final
cdef class Descent:
    def __init__(self, Data data):
        cdef int most = min(MOST_WORKING, data.n_columns)
        self.data, self.memory, self.products = data, Memory(), Products(data)
        self.total = dot(data.columns.target, data.columns.target, data.n_rows)
        self.memory.reserve(<void**>&self.members, most * sizeof(Member))
        self.memory.reserve(<void**>&self.items, data.n_units * sizeof(Item))
        self.memory.ints(&self.columns, most)
        self.memory.doubles(&self.b, most)
        self.memory.doubles(&self.g, most)
        self.memory.doubles(&self.v, most)
        self.memory.doubles(&self.roots, most)
        self.memory.doubles(&self.steps, most)
        self.memory.doubles(&self.scores, data.n_units)
        self.memory.doubles(&self.residual, data.n_rows)
        self.memory.doubles(&self.spread, data.n_columns)

    cdef int load(self, LazyNode node, const int* units, int n, const double* x) except -1 nogil:
        """`x` has the start for their columns, in order."""
        cdef Member* member
        cdef double* row
        cdef double total
        cdef int i, j, k
        self.n, self.m, self.room = n, 0, node.room()
        for i in range(n):
            member = self.members + i
            member.first = self.m
            member.width = self.data.starts[units[i] + 1] - self.data.starts[units[i]]
            member.charge = 0 if node.state[units[i]] == KEPT else node.charge(units[i])
            member.root_charge = sqrt(member.charge)
            for j in range(self.data.starts[units[i]], self.data.starts[units[i] + 1]):
                self.columns[self.m], self.roots[self.m] = j, sqrt(self.data.diagonal[j])
                self.steps[self.m] = 1 / self.roots[self.m]
                self.m += 1
        self.memory.doubles(&self.H, <size_t>(self.m | 31) * (self.m | 31))
        self.products.gather(self.columns, self.m, self.H, self.b, node.meter)
        for j in range(self.m):
            row = self.H + <size_t>j * self.m
            row[j] = max(row[j] - self.data.inside(self.columns[j]), 0)
            for k in range(self.m):
                row[k] *= self.steps[j] * self.steps[k]
            self.b[j] *= self.steps[j]
            self.v[j] = x[j] * self.roots[j]
        memcpy(self.g, self.b, self.m * sizeof(double))
        for i in range(n):
            member = self.members + i
            member.curvature = 0
            member.length = sqrt(dot(self.v + member.first, self.v + member.first, member.width))
            for j in range(member.first, member.first + member.width):
                row, total = self.H + <size_t>j * self.m, 0
                if self.v[j]:
                    subtract(self.g, self.v[j], row, self.m)
                for k in range(member.first, member.first + member.width):
                    total += fabs(row[k])
                member.curvature = max(member.curvature, total)
        node.meter.work += 100 + self.m * (20 + self.m // 2)
        return 0

    cdef long long solve(self, double threshold, bint is_verdict_enough) noexcept nogil:
        """Until it is clear on which side of the threshold the relaxation is. Returns the work."""
        cdef long long work = 0
        cdef int sweep, i
        self.find_primal()
        for sweep in range(1, MOST_SWEEPS):
            for i in range(self.n):
                self.improve(self.members + i)
            self.find_primal()
            work += 50 + self.m * (25 + self.m // 10)
            if work > MOST_WORK or (is_verdict_enough and sweep >= FEWEST_SWEEPS
                                    and self.primal < threshold):
                break
            if sweep % SWEEPS_PER_TEST == 0:
                self.find_dual()
                work += 25 * self.m
                if not self.primal - self.dual > max(
                        PRECISION * min(fabs(threshold - self.primal), self.primal), FINEST,
                        self.dual - threshold):
                    break
        return work

    cdef void find_primal(self) noexcept nogil:
        """And which members are whole."""
        cdef Member* member
        cdef double whole = 0, level
        cdef int i
        cdef bint has_changed = True
        for i in range(self.n):
            self.members[i].is_whole = self.members[i].charge == 0
        self.left = self.room
        while has_changed:
            self.shared, has_changed = 0, False
            for i in range(self.n):
                if not self.members[i].is_whole:
                    self.shared += self.members[i].root_charge * self.members[i].length
            level = self.shared / self.left if self.shared else 0
            for i in range(self.n):
                member = self.members + i
                if (not member.is_whole and member.length > level * member.root_charge
                        and member.charge < self.left):
                    member.is_whole = has_changed = True
                    self.left -= member.charge
        for i in range(self.n):
            whole += self.members[i].is_whole * self.members[i].length * self.members[i].length
        self.primal = (self.total - dot(self.b, self.v, self.m) - dot(self.g, self.v, self.m)
                       + whole + level * self.shared)

    cdef void find_dual(self) noexcept nogil:
        cdef Member* member
        cdef double taken = 0, score, pull, price
        cdef int count = 0, n_taken, i, j
        for i in range(self.n):
            member, score = self.members + i, 0
            for j in range(member.first, member.first + member.width):
                pull = self.allowed(j, self.g[j])
                score += pull * pull
            if member.charge:
                self.items[count] = Item(score / member.charge, member.charge, i)
                count += 1
            else:
                taken += score
        price = last_worth(self.items, count, self.room, &n_taken)
        for i in range(n_taken):
            taken += (self.items[i].worth - price) * self.items[i].charge
        self.dual = (self.total - dot(self.b, self.v, self.m) + dot(self.g, self.v, self.m)
                     - taken - price * self.room)

    cdef double allowed(self, int place, double pull) noexcept nogil:
        if self.data.is_constrained and self.data.forbids(self.columns[place], pull):
            return 0
        return pull

    cdef void improve(self, Member* member) noexcept nogil:
        """Exact for one column, and a proximal gradient step for a group."""
        cdef double pull = 0, length, change
        cdef int j
        for j in range(member.first, member.first + member.width):
            self.steps[j] = self.allowed(j, self.g[j] + member.curvature * self.v[j])
            pull += self.steps[j] * self.steps[j]
        pull = sqrt(pull) if member.width > 1 else fabs(self.steps[member.first])
        length = pull / (member.curvature + 1)
        if not member.is_whole:
            self.shared = max(self.shared - member.root_charge * member.length, 0)
            if length * (self.left - member.charge) > member.root_charge * self.shared:
                member.is_whole = True
                self.left -= member.charge
            else:
                length = max(pull * self.left - member.root_charge * self.shared, 0) / (
                    member.curvature * self.left + member.charge)
                self.shared += member.root_charge * length
        if not (length or member.length):
            return
        member.length = length
        for j in range(member.first, member.first + member.width):
            change = (self.steps[j] * (length / pull) if length else 0) - self.v[j]
            self.v[j] += change
            subtract(self.g, change, self.H + <size_t>j * self.m, self.m)
