"""Where the walk is in the tree."""

cimport cython

from .room cimport ints, room

import numpy as np


@cython.final
cdef class Path:
    def __init__(self, unit_of, state, int budget, highest=None):
        """`highest` is the greatest total of a priced tree."""
        cdef int unit, column
        self.arrays, self.n_units, self.n_columns = [], len(state), len(unit_of)
        if not 0 <= np.min(unit_of) <= np.max(unit_of) < self.n_units:
            raise ValueError("Each column's unit must have a state.")
        self.unit_of = ints(self.arrays, self.n_columns)
        for column, unit in enumerate(unit_of.tolist()):
            self.unit_of[column] = unit
        # A unit has at most two steps: it is forced, and then the proof branches on it.
        self.is_counting, self.hi = highest is None, highest or 0
        self.capacity = 2 * self.n_units + (0 if self.is_counting else self.n_columns + 4)
        self.steps = <Step*>room(self.arrays, self.capacity * sizeof(Step))
        self.serials = <long long*>room(self.arrays, (self.capacity + 1) * sizeof(long long))
        self.state = ints(self.arrays, self.n_units)
        self.decided_at = ints(self.arrays, self.n_units)
        self.settled_at = ints(self.arrays, self.n_units)
        for unit in range(self.n_units):
            self.decided_at[unit] = self.settled_at[unit] = NEVER
        for unit in np.flatnonzero(state != FREE):
            self.take(unit, state[unit], False)
        self.budget = self.spare = budget

    cdef void take(self, int unit, int decision, bint is_pending) noexcept nogil:
        """The unit must be free, and to be forced it must not be forced yet."""
        cdef int position = self.depth
        self.push(unit, 0, decision, is_pending)
        if self.settled_at[unit] == NEVER:
            self.settled_at[unit] = position
            self.spare -= decision != DROPPED
        elif decision == DROPPED:
            self.spare = -1
        if decision != FORCED:
            self.state[unit], self.decided_at[unit] = decision, position
            self.budget -= decision == KEPT

    cdef void take_total(self, int total, int decision, bint is_pending) noexcept nogil:
        """For COUNT, `total` is the new budget."""
        self.push(-1, total, decision, is_pending)
        if decision == AT_MOST:
            self.hi = min(self.hi, total)
        elif decision == ABOVE:
            self.lo = max(self.lo, total + 1)
        else:
            self.is_counting, self.budget, self.spare = True, total, total

    cdef void push(self, int unit, int total, int decision, bint is_pending) noexcept nogil:
        self.steps[self.depth] = Step(unit, decision, is_pending, total, self.budget, self.spare,
                                      self.lo, self.hi, self.is_counting)
        self.depth += 1
        self.n_entered += 1
        self.serials[self.depth] = self.n_entered

    cdef bint turn(self) noexcept nogil:
        """Go to the nearest child that is still to come. False if there is none."""
        cdef Step* step
        while self.depth:
            self.depth -= 1
            step = self.steps + self.depth
            if step.unit >= 0:
                self.state[step.unit], self.decided_at[step.unit] = FREE, NEVER
                if self.settled_at[step.unit] == self.depth:
                    self.settled_at[step.unit] = NEVER
            if step.is_pending:
                self.budget, self.spare = step.budget, step.spare
                self.lo, self.hi, self.is_counting = step.lo, step.hi, step.is_counting
                if step.unit >= 0:
                    self.take(step.unit, KEPT + DROPPED - step.decision, False)
                else:
                    self.take_total(step.total, AT_MOST + ABOVE - step.decision, False)
                return True
        return False

    cdef bint passes(self, int position, long long serial) noexcept nogil:
        """Whether the node with this position and serial is the current one, or above it."""
        return position <= self.depth and self.serials[position] == serial

    cdef tuple node_at(self, int position):
        """The proof's states and budget there."""
        cdef int unit
        cdef signed char[::1] state = np.empty(self.n_units, dtype=np.int8)
        for unit in range(self.n_units):
            state[unit] = self.state[unit] if self.decided_at[unit] < position else FREE
        self.work += 1e6  # Python is about to use them.
        budget = self.steps[position].budget if position < self.depth else self.budget
        return np.asarray(state), budget
