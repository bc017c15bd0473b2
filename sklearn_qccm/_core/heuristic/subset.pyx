"""What the rules and the constraints make of one unit's entering or leaving."""

from libc.math cimport INFINITY
from libc.string cimport memset

from ..arithmetic.active_set cimport UNLIMITED_WORK


cdef class Subset:
    def __init__(self, Data data):
        self.data, self.memory, self.rules = data, Memory(), Rules(data)
        self.tableau = Tableau(data)
        self.constrained = ActiveSet(data) if data.is_constrained else None
        if data.is_constrained and self.constrained.capacity < data.n_columns:
            self.tableau.most_columns = min(self.tableau.most_columns, self.constrained.capacity)
        self.memory.ints(&self.is_forced, data.n_units)
        self.memory.ints(&self.n_dependents, data.n_units)
        self.memory.ints(&self.n_entering, data.n_units)
        for unit in data.problem.forced:
            self.is_forced[unit] = True

    cdef void clear(self) noexcept nogil:
        self.tableau.clear()
        self.size = self.hidden_rank = 0
        memset(self.n_dependents, 0, self.data.n_units * sizeof(int))
        if self.constrained is not None:
            self.constrained.clear()

    cdef int enter(self, int unit) except -1 nogil:
        """Together with those that it needs."""
        cdef int place
        self.put(unit, True)
        if self.rules.needs.count:
            for place in range(self.rules.needs.starts[unit], self.rules.needs.starts[unit + 1]):
                self.put(self.rules.needs.units[place], True)
        return 0

    cdef int leave(self, int unit) except -1 nogil:
        """Together with those that need it."""
        cdef int other
        self.put(unit, False)
        if self.n_dependents[unit]:
            for other in range(self.data.n_units):
                if self.rules.count_in(&self.rules.needs, other, self.tableau.chosen, False):
                    self.put(other, False)
        return 0

    cdef int put(self, int unit, bint is_in) except -1 nogil:
        cdef int place, change = 1 if is_in else -1
        if self.tableau.chosen[unit] == is_in or (is_in and self.tableau.is_full()):
            return 0
        if is_in:
            self.tableau.add(unit)
        else:
            self.tableau.remove(unit)
        if self.constrained is not None and is_in:
            self.constrained.admit(unit)
        elif self.constrained is not None:
            self.constrained.exclude(unit)
        self.size += change * self.size_of(unit)
        if self.data.hidden_ranks != NULL:
            self.hidden_rank += change * self.data.hidden_ranks[unit]
        if self.rules.needs.count:
            for place in range(self.rules.needs.starts[unit], self.rules.needs.starts[unit + 1]):
                self.n_dependents[self.rules.needs.units[place]] += change
        return 0

    cdef int settle(self) except -1 nogil:
        """Find the loss. Units that the constraints leave at zero make room for others."""
        cdef int unit
        if self.constrained is None:
            self.loss = max(self.tableau.loss, 0)
            return 0
        self.constrained.solve(UNLIMITED_WORK)
        self.loss = self.constrained.norm * self.constrained.norm
        if self.loss < INFINITY:
            for unit in range(self.data.n_units):
                if self.may_leave_alone(unit) and self.constrained.use_of(unit) == 0:
                    self.put(unit, False)
        return 0

    cdef void survey(self, int leaving) noexcept nogil:
        """Fill `n_entering`, as it would be without the unit `leaving`, if that is not -1."""
        cdef int* chosen = self.tableau.chosen
        cdef int unit, i, place
        for unit in range(self.data.n_units):
            self.n_entering[unit] = BARRED if chosen[unit] else self.size_of(unit)
        if not (self.rules.needs.count or self.rules.exclusive.count):
            return
        if leaving >= 0:
            chosen[leaving] = False
        for i in range(self.rules.exclusive.count):
            if self.rules.count_in(&self.rules.exclusive, i, chosen, True):
                for place in range(self.rules.exclusive.starts[i],
                                   self.rules.exclusive.starts[i + 1]):
                    self.n_entering[self.rules.exclusive.units[place]] = BARRED
        for unit in range(self.rules.needs.count):
            for place in range(self.rules.needs.starts[unit], self.rules.needs.starts[unit + 1]):
                i = self.rules.needs.units[place]
                if self.n_entering[unit] != BARRED and not chosen[i]:
                    if self.n_entering[i] == BARRED:
                        self.n_entering[unit] = BARRED
                    else:
                        self.n_entering[unit] += self.size_of(i)
        if leaving >= 0:
            chosen[leaving] = True
        self.tableau.work += 5 * self.data.n_units

    cdef bint may_leave_alone(self, int unit) noexcept nogil:
        return self.tableau.chosen[unit] and not (self.is_forced[unit] or self.n_dependents[unit])

    cdef int size_of(self, int unit) noexcept nogil:
        return 1 if self.data.costs == NULL else self.data.costs[unit]

    cdef int rank(self) noexcept nogil:
        return self.tableau.rank // self.data.columns_per_rank + self.hidden_rank

    cdef long long work(self) noexcept nogil:
        return self.tableau.work + (0 if self.constrained is None else self.constrained.work)
