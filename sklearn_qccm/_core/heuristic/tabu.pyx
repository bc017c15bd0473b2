"""One round of local search: load a subset, bring it to size greedily, and then make moves.

A subset's *value* is its loss times a weight for its rank, which is 1 unless the goal is a
criterion. Among single columns the best move is made even when it is for the worse, and may not be
undone for a while. That leads out of local optima.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..arithmetic.data cimport Data
from ..arithmetic.kernels cimport best_swap
from ..arithmetic.memory cimport Memory
from .subset cimport BARRED, Subset
from .tableau cimport Tableau

cdef double NOISE = 1e-13  # a loss from the tableau is no more exact than this,
cdef double RELATIVE_NOISE = 1e-10  # or than this share of itself
cdef double AVOIDANCE = 0.05  # an avoided unit's gain counts this much

cdef enum:
    SHORTLIST = 4  # groups that get an exact gain at each greedy step
    MOST_IDLE_STEPS = 3  # constraints can leave a promising unit at zero
    LEAST_TENURE = 3  # moves for which a unit that has left stays out, and up to so many more:
    TENURE_OUT = 8
    TENURE_IN = 5  # the most for which one that has entered stays in

cdef enum Phase:
    LOADING, RESIZING, MOVING, DONE

cdef struct Move:
    int leaving, entering  # units, or -1
    double value


cdef class TabuSearch:
    cdef Data data
    cdef Memory memory
    cdef Subset subset
    cdef Tableau tableau
    cdef Phase phase
    cdef int most, most_units, patience, n_idle, n_moves, next_unit, n_weights
    cdef bint is_noisy, pads
    cdef double enough
    cdef double* weights  # by rank
    cdef int* best  # by unit: the best subset of the round, and first the one to load
    cdef int* frozen_until  # by unit: the move until which it may not change
    cdef double* may_rise  # by column: 1 if it may enter with a positive coefficient, or else 0
    cdef double* may_fall
    cdef unsigned long long random_state
    cdef readonly double best_value

    def __init__(self, Data data):
        self.data, self.memory, self.subset = data, Memory(), Subset(data)
        self.tableau, self.phase = self.subset.tableau, DONE
        self.memory.ints(&self.best, data.n_units)
        self.memory.ints(&self.frozen_until, data.n_units)
        self.memory.doubles(&self.may_rise, self.tableau.n)
        self.memory.doubles(&self.may_fall, self.tableau.n)

    def begin(self, start, int most, int patience, *, weights=(), double enough=-1, avoided=(),
              unsigned long long seed=0, bint afresh=True, most_units=INFINITY):
        """`start` must keep to the rules. With a seed, the greedy steps are noisy.

        The round ends after `patience` moves without gain, or once the value is low enough.
        """
        self.phase, self.most, self.patience, self.enough = LOADING, most, patience, enough
        self.most_units = min(most_units, self.data.n_units)
        self.random_state, self.is_noisy = seed, seed != 0
        self.best_value, self.n_idle, self.n_moves, self.next_unit = INFINITY, 0, 0, 0
        self.n_weights = len(weights)
        self.memory.doubles(&self.weights, self.n_weights)
        for rank, weight in enumerate(weights):
            self.weights[rank] = weight
        # A plain search of a size takes no smaller subset, even if further units gain nothing.
        self.pads = not (self.n_weights or enough >= 0 or self.data.problem.size_is_ceiling)
        self.mark(self.best, start, True)
        self.mark(self.frozen_until, avoided, LEAST_TENURE)
        if afresh:
            self.subset.clear()

    cdef int mark(self, int* by_unit, units, int value) except -1:
        cdef int unit
        memset(by_unit, 0, self.data.n_units * sizeof(int))
        for unit in units:
            if not 0 <= unit < self.data.n_units:
                raise IndexError("No such unit.")
            by_unit[unit] = value
        return 0

    def run(self, long long work):
        """Go on for about this much work. Returns what it used."""
        cdef long long before = self.subset.work()
        with nogil:
            while self.phase != DONE and self.subset.work() - before < work:
                self.tableau.work += 50
                if self.phase == LOADING:
                    self.load()
                elif self.phase == RESIZING:
                    self.resize()
                else:
                    self.move()
                if self.best_value <= self.enough:
                    self.phase = DONE
        return self.subset.work() - before

    @property
    def is_done(self):
        return self.phase == DONE

    def best_units(self):
        """The best subset of this round, or None if it has seen none that is allowed."""
        if self.best_value == INFINITY:
            return None
        return tuple([unit for unit in range(self.data.n_units) if self.best[unit]])

    cdef int load(self) except -1 nogil:
        """One unit at a time, so that even a large subset can be interrupted."""
        cdef int unit
        while self.next_unit < 2 * self.data.n_units:  # first those that go, then those that come
            unit = self.next_unit % self.data.n_units
            self.next_unit += 1
            if self.tableau.chosen[unit] and not self.best[unit]:
                return self.subset.put(unit, False)
            if self.next_unit > self.data.n_units and self.best[unit] > self.tableau.chosen[unit]:
                if self.tableau.is_full():
                    self.phase = DONE
                    return 0
                return self.subset.put(unit, True)
        self.phase, self.next_unit = RESIZING, 0
        self.tableau.work += 4 * self.data.n_units
        return self.settle()

    cdef int resize(self) except -1 nogil:
        cdef double before = self.subset.loss
        if self.is_too_large():
            if not self.remove_cheapest():
                self.phase = DONE
        elif self.n_idle == MOST_IDLE_STEPS or not self.add_best(-1):
            self.phase, self.n_idle, self.is_noisy = MOVING if self.patience else DONE, 0, False
        elif not (self.pads or self.subset.loss < before or before == INFINITY):
            self.n_idle += 1
        return 0

    cdef int move(self) except -1 nogil:
        cdef double before = self.best_value
        cdef bint has_groups = self.data.widest > 1 or self.data.costs != NULL
        self.n_moves += 1
        cdef bint has_moved = self.exchange_next() if has_groups else self.change_columns()
        self.n_idle = 0 if self.best_value < before else self.n_idle + 1
        if not has_moved or self.n_idle >= (self.tableau.size if has_groups else self.patience):
            self.phase = DONE
        return 0

    cdef int settle(self) except -1 nogil:
        """After each change. Keeps the subset if it is the best so far."""
        self.subset.settle()
        cdef double value = self.value_at(self.subset.loss, self.subset.rank())
        cdef bint is_padded = self.pads and self.phase == RESIZING
        if not self.is_too_large() and (is_padded or self.is_record(value)):
            self.best_value = value
            memcpy(self.best, self.tableau.chosen, self.data.n_units * sizeof(int))
        return 0

    cdef bint is_too_large(self) noexcept nogil:
        return self.subset.size > self.most or self.tableau.size > self.most_units

    cdef double value_at(self, double loss, int rank) noexcept nogil:
        if not self.n_weights:
            return loss
        return max(loss, NOISE) * self.weights[min(rank, self.n_weights - 1)]

    cdef bint is_record(self, double value) noexcept nogil:
        return value + NOISE < self.best_value * (1 - RELATIVE_NOISE)

    cdef double draw(self) noexcept nogil:
        """Uniform on [0, 1), by Knuth's 64-bit linear congruence."""
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.random_state >> 11) / 9007199254740992.0

    cdef int remove_cheapest(self) except -1 nogil:
        """Units that others need go last. Returns False if only forced ones are left."""
        cdef int unit, cheapest = -1
        cdef double cost, least = INFINITY
        for unit in range(self.data.n_units):
            if self.tableau.chosen[unit] and not self.subset.is_forced[unit]:
                cost = (self.tableau.cost(unit) / self.subset.size_of(unit)
                        + self.subset.n_dependents[unit])
                if cheapest < 0 or cost < least:
                    cheapest, least = unit, cost
        if cheapest < 0:
            return False
        self.subset.leave(cheapest)
        self.settle()
        return True

    cdef double worth(self, int unit, double gain, int rank) noexcept nogil:
        """What the unit would take from the value, for each unit that enters with it."""
        cdef int n_entering = self.subset.n_entering[unit], before = self.subset.rank()
        cdef double loss = self.subset.loss
        if loss == INFINITY:  # First of all, reach the sum.
            if self.subset.rules.reach == NULL:
                return 1 + gain
            return min(self.subset.rules.reach[unit], 1) * (1 + gain / 1e3)
        if not self.n_weights:
            return gain / n_entering
        rank = self.data.rank_added(unit, rank) + n_entering - 1
        return self.value_at(loss, before) - self.value_at(loss - gain, before + rank)

    cdef int add_best(self, int favourite) except -1 nogil:
        """Compares the favourite, if any, and those of most rough worth. False if none helps."""
        cdef int units[SHORTLIST + 1]
        cdef double worths[SHORTLIST + 1]
        cdef double biases[SHORTLIST + 1]
        cdef int count = 0, room = self.most - self.subset.size, best = -1, unit, i, rank
        cdef int length = 1 if self.data.widest == 1 else SHORTLIST
        cdef double worth, bias, gain, highest = -INFINITY if self.pads else 0
        if room <= 0 or self.tableau.size >= self.most_units or self.tableau.is_full():
            return False
        self.subset.survey(-1)
        self.tableau.work += 8 * self.tableau.n
        for unit in range(self.data.n_units):
            if self.subset.n_entering[unit] == BARRED or self.subset.n_entering[unit] > room:
                continue
            bias = 0.5 + self.draw() if self.is_noisy else 1
            if self.frozen_until[unit] > self.n_moves:
                bias *= AVOIDANCE
            gain = self.tableau.rough_gain(unit, &rank)
            worth = INFINITY if unit == favourite else self.worth(unit, bias * gain, rank)
            i = count
            while i > 0 and worths[i - 1] < worth:
                units[i], worths[i], biases[i] = units[i - 1], worths[i - 1], biases[i - 1]
                i -= 1
            units[i], worths[i], biases[i] = unit, worth, bias
            count = min(count + 1, length)
        for i in range(count):
            gain = self.tableau.gain(units[i], &rank)
            worth = self.worth(units[i], biases[i] * gain, rank)
            if worth > highest:
                best, highest = units[i], worth
        if best < 0:
            return False
        self.subset.enter(best)
        self.settle()
        if not self.tableau.chosen[best]:
            self.frozen_until[best] = self.n_moves + 1
        return True

    cdef int exchange_next(self) except -1 nogil:
        """Groups have no closed form for a swap. So each in turn leaves, and the best enter."""
        cdef int unit
        for _ in range(self.data.n_units):
            unit, self.next_unit = self.next_unit, (self.next_unit + 1) % self.data.n_units
            if self.tableau.chosen[unit] and not self.subset.is_forced[unit]:
                self.subset.leave(unit)
                self.settle()
                for _ in range(MOST_IDLE_STEPS):
                    if not self.add_best(unit):
                        break
                return True
        return False

    cdef int change_columns(self) except -1 nogil:
        """The best swap, or with a criterion or spare room the best drop or add."""
        cdef Move best = Move(-1, -1, INFINITY)
        cdef int row
        self.mark_entrants(-1)
        if self.tableau.size < self.most and not self.tableau.is_full():
            self.price_add(&best)
        for row in range(self.tableau.rank):
            self.price_leaving(row, &best)
        self.tableau.work += <long long>self.tableau.rank * (20 + self.tableau.n // 2)
        if best.value == INFINITY:
            return False
        if best.leaving >= 0:
            self.subset.leave(best.leaving)
            self.frozen_until[best.leaving] = self.n_moves + 1 + LEAST_TENURE + <int>(
                self.draw() * min(TENURE_OUT, (self.data.n_units - self.tableau.size) // 3))
        if best.entering >= 0:
            self.subset.enter(best.entering)
            self.frozen_until[best.entering] = self.n_moves + 2 + <int>(
                self.draw() * min(TENURE_IN, self.tableau.size // 3))
        self.settle()
        return True

    cdef void mark_entrants(self, int leaving) noexcept nogil:
        cdef int j
        self.subset.survey(leaving)
        for j in range(self.data.n_columns):
            self.may_rise[j] = self.may_fall[j] = (
                self.subset.n_entering[j] == 1 and self.frozen_until[j] <= self.n_moves)
        if self.data.is_constrained:
            for j in range(self.data.n_columns):
                self.may_rise[j] *= self.data.high[j] > 0
                self.may_fall[j] *= self.data.low[j] < 0
        self.tableau.work += 2 * self.tableau.n

    cdef void price_add(self, Move* best) noexcept nogil:
        cdef double* b = self.tableau.b
        cdef int j = best_swap(b, b, self.tableau.d, self.may_rise, self.may_fall, 0, 0, NOISE,
                               self.tableau.smallest_pivot, self.tableau.n)
        if j >= 0:
            self.consider(best, -1, j, -b[j] * b[j] / self.tableau.d[j], 1)

    cdef void price_leaving(self, int place, Move* best) noexcept nogil:
        cdef double* row = self.tableau.rows + <size_t>place * self.tableau.n
        cdef double* b = self.tableau.b
        cdef int column = self.tableau.members[place]
        if not self.subset.may_leave_alone(column):
            return
        cdef double inverse = -1 / row[column], step = b[column] * inverse
        cdef double cost = step * b[column], product
        if self.n_weights:
            self.consider(best, column, -1, cost, -1)
        if self.subset.rules.needs.count or self.subset.rules.exclusive.count:
            self.mark_entrants(column)
        # Among one-hot columns, swaps that leave the loss as it is go round in circles.
        cdef int j = best_swap(row, b, self.tableau.d, self.may_rise, self.may_fall, step, inverse,
                               NOISE + RELATIVE_NOISE * fabs(self.tableau.loss),
                               self.tableau.smallest_pivot, self.tableau.n)
        if j >= 0:
            product = b[j] + step * row[j]
            self.consider(best, column, j, cost - product * product / (
                self.tableau.d[j] + inverse * row[j] * row[j]), 0)

    cdef void consider(self, Move* best, int leaving, int entering, double rise,
                       int more_rank) noexcept nogil:
        """A frozen unit may leave only for the best subset of the round."""
        cdef double loss = self.subset.loss if self.subset.loss < INFINITY else self.tableau.loss
        cdef double value = self.value_at(loss + rise, self.subset.rank() + more_rank)
        if value < best.value and (leaving < 0 or self.frozen_until[leaving] <= self.n_moves
                                   or self.is_record(value)):
            best[0] = Move(leaving, entering, value)
