"""Takes the subsets that the search suggests, fits them, and passes the good ones to the pool."""

from libc.stdlib cimport qsort

from ..arithmetic.data cimport Data
from ..arithmetic.node cimport FREE, KEPT
from .journal cimport DROP

from ..pool import ScorePool


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return (<const int*>a)[0] - (<const int*>b)[0]


cdef class Judge:
    def __init__(self, Data data, pool):
        self.pool = pool
        self.wants_size = pool.least_size > 0
        self.takes_any_perfect_fit = data.is_constrained and data.dual == NULL
        self.fitter, self.rules = Fitter(data), Rules(data)
        self.memory = Memory()
        self.memory.ints(&self.units, data.n_units)
        self.memory.ints(&self.is_chosen, data.n_units)
        self.memory.ints(&self.rival, data.n_units)
        cdef int size = data.problem.affordable(pool.size)
        self.account = Account(True, 0, size, 0, True, 1, data.costs, NULL)
        self.budget = min(pool.most_units, data.n_units)
        if isinstance(pool, ScorePool):
            self.open_ranks(data)
        elif data.costs == NULL:
            self.budget = min(self.budget, size)
        self.account.is_counting = self.account.cutoffs == NULL and data.costs == NULL
        self.total = -1 if self.account.is_counting else 0
        self.can_rank_ties = self.account.is_counting

    cdef int open_ranks(self, Data data) except -1:
        self.excess = data.problem.ranks.excess
        self.account.hi, self.account.is_exact = self.pool.size + self.excess, not self.excess
        self.account.costs = data.widths if data.problem.ranks.add_up else NULL
        self.memory.doubles(&self.cutoffs, self.account.hi + 1)
        self.memory.doubles(&self.factors, self.account.hi + 1)
        self.account.cutoffs = self.cutoffs
        for total in range(self.account.hi + 1):
            self.factors[total] = self.pool.factors[max(total - self.excess, 0)]
        return 0

    cdef int read_pool(self) except -1:
        cdef const double[::1] by_rank
        cdef int total
        self.flat_cutoff, self.rivals_cutoff, rival, curve = self.pool.cutoffs()
        self.has_rival, self.highest = rival is not None, self.account.hi
        if self.has_rival:
            self.rival_size = len(rival.units)
            self.rival_total = rival.size if curve is None else rival.rank
            for i in range(self.rival_size):
                self.rival[i] = rival.units[i]
            if self.rivals_cutoff < 0:
                self.highest = min(self.highest, self.rival_total + self.excess)
        if curve is not None:
            by_rank = curve
            for total in range(self.account.hi + 1):
                self.cutoffs[total] = by_rank[max(min(total, self.highest) - self.excess, 0)]
        self.set_cutoffs()
        self.done = self.pool.done
        if self.done:
            self.journal.meter.work_limit = 0
        return 0

    cdef double cutoff_at(self, int total) noexcept nogil:
        return self.flat_cutoff if self.account.cutoffs == NULL else self.cutoffs[total]

    cdef void turn_to(self, const Account* account) noexcept nogil:
        if self.total >= 0:
            self.total = min(account.lo, self.account.hi)
            if account.is_counting:
                self.total = account.hi
            self.can_rank_ties = account.is_counting and account.is_exact
            self.set_cutoffs()

    cdef void set_cutoffs(self) noexcept nogil:
        self.cutoff, self.strict_cutoff = self.cutoff_at(max(self.total, 0)), self.rivals_cutoff
        cdef bint may_tie = self.has_rival and self.total == self.rival_total + self.excess
        if self.account.cutoffs != NULL and not may_tie:
            self.strict_cutoff = self.cutoff
        if self.total > self.highest and self.can_rank_ties:
            self.cutoff = self.strict_cutoff = -1

    cdef bint is_affordable(self, int size) noexcept nogil:
        cdef long long total = 0
        cdef int i
        for i in range(size if self.fitter.data.costs != NULL else 0):
            total += self.fitter.data.costs[self.units[i]]
        return total <= self.account.hi

    cdef int offer(self, const int* extra, int count) except -1 nogil:
        """Suggest the units kept along the trail, together with `extra`."""
        cdef int i, size = count
        if self.done:
            return 0
        for i in range(count):
            self.units[i] = extra[i]
        for i in range(self.journal.depth):
            if not self.journal.trail[i] & DROP and self.journal.trail[i] < 4 * self.rules.n_units:
                self.units[size] = self.journal.trail[i] // 4
                size += 1
        qsort(self.units, size, sizeof(int), ascending)
        self.journal.meter.work += 100
        cdef double cutoff = self.cutoff if self.beats_rival_in_a_tie(size) else self.strict_cutoff
        if cutoff < 0 or not (self.is_affordable(size) and self.is_allowed(size)):
            return 0
        self.fitter.fit(self.units, size)
        self.journal.meter.work += self.fitter.work
        if self.fitter.low <= cutoff:
            return self.add_to_pool(size)
        return 0

    cdef bint is_allowed(self, int size) noexcept nogil:
        cdef int i
        for i in range(size):
            self.is_chosen[self.units[i]] = True
        cdef bint allowed = self.rules.allows(self.is_chosen)
        for i in range(size):
            self.is_chosen[self.units[i]] = False
        return allowed

    cdef int add_to_pool(self, int size) except -1 with gil:
        self.pool.add(self.fitter.candidate(tuple([self.units[i] for i in range(size)])))
        return self.read_pool()

    cdef bint beats_rival_in_a_tie(self, int size) noexcept nogil:
        cdef int i
        if not (self.has_rival and self.can_rank_ties):
            return True
        if self.total >= 0 and self.total != self.rival_total:
            return self.total < self.rival_total
        if size != self.rival_size:
            return size < self.rival_size
        for i in range(size):
            if self.units[i] != self.rival[i]:
                return self.units[i] < self.rival[i]
        return False

    cdef double cutoff_for(self, const int* state, int budget) noexcept nogil:
        """The cutoff at a node: strict if even its earliest subset would lose a tie."""
        cdef int unit, size = 0
        if not (self.has_rival and self.can_rank_ties):
            return self.cutoff
        if self.strict_cutoff < 0 and self.takes_any_perfect_fit:
            return self.strict_cutoff
        for unit in range(self.rules.n_units):
            if state[unit] == KEPT or (state[unit] == FREE and budget > 0):
                budget -= state[unit] == FREE
                self.units[size] = unit
                size += 1
        return self.cutoff if self.beats_rival_in_a_tie(size) else self.strict_cutoff
