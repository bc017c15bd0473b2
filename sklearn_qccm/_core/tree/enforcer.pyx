"""Applies the rules to a node, so that the tree never enters what they forbid."""

from libc.math cimport INFINITY

from ..arithmetic.node cimport DROPPED, FREE, gain_weight
from ..bounds.proof cimport RULE_LEAF, write
from .journal cimport CLOSED, DROP, OPEN, UNDECIDED, rule_out
from .judge cimport Judge


cdef class Enforcer:
    def __init__(self, Judge judge):
        self.rules, self.journal, self.memory = judge.rules, judge.journal, Memory()
        self.memory.ints(&self.implied, self.rules.n_units)
        self.memory.doubles(&self.scores, self.rules.n_units)

    cdef int enforce(self, Node node) noexcept nogil:
        """Close the node if no subset of it is allowed, or decide the units that have no choice."""
        cdef int depth = self.journal.depth, i, unit, closed
        if self.rules.are_trivial:
            return UNDECIDED
        self.journal.meter.work += 30 + 12 * self.rules.n_units
        if not self.rules.find_implied(node.state, node.budget, self.implied):
            write(&self.journal.proof, RULE_LEAF)
            return CLOSED
        for i in range(node.n_free if node.budget else 0):
            unit = node.free[i]
            if self.implied[unit] != FREE:
                closed = 0 if self.implied[unit] == DROPPED else DROP
                rule_out(self.journal, unit, closed, RULE_LEAF)
        return OPEN if self.journal.depth > depth else UNDECIDED

    cdef bint are_linked(self, Node node) noexcept nogil:
        """If not, and nothing is left to enforce, every choice of its free units is allowed."""
        return self.rules.has_open_need(node.state) or self.rules.has_open_conflict(node.state)

    cdef int choose_unit(self, Node node, double threshold) noexcept nogil:
        """For a node whose units are linked: the one that matters most, with those that need it.

        With budget to spare, only a conflict keeps the node open, so it is a unit in one.
        """
        cdef int i, place, unit, best = -1
        cdef double score, weight = gain_weight(node.floor, node.residual, threshold)
        cdef bint has_choice = node.n_free > node.budget or not node.account.is_counting
        for i in range(node.n_free):
            self.scores[node.free[i]] = 0
        for i in range(node.n_free):
            unit = node.free[i]
            score = node.cost[unit]
            if has_choice and node.gain[unit] < INFINITY and weight < INFINITY:
                score += max(weight, 0) * node.gain[unit]
            self.scores[unit] += score
            for place in range(self.rules.needs.starts[unit], self.rules.needs.starts[unit + 1]):
                self.scores[self.rules.needs.units[place]] += score
        for i in range(node.n_free if has_choice else 0):
            if best < 0 or self.scores[node.free[i]] > self.scores[best]:
                best = node.free[i]
        for i in range(0 if has_choice else self.rules.exclusive.count):
            if self.rules.count_in(&self.rules.exclusive, i, node.state, FREE) > 1:
                for place in range(self.rules.exclusive.starts[i],
                                   self.rules.exclusive.starts[i + 1]):
                    unit = self.rules.exclusive.units[place]
                    if node.state[unit] == FREE and (
                            best < 0 or self.scores[unit] > self.scores[best]):
                        best = unit
        return best
