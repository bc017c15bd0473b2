"""Takes the subsets that the search suggests, fits them, and passes the good ones to the pool."""

from libc.stdlib cimport qsort

from ..arithmetic.data cimport Data
from .journal cimport DROP
from ..arithmetic.node cimport FREE, KEPT


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return (<const int*>a)[0] - (<const int*>b)[0]


cdef class Judge:
    def __init__(self, Data data, pool):
        self.pool = pool
        self.size, self.wants_size = pool.size, pool.least_size > 0
        self.takes_any_perfect_fit = data.is_constrained and data.dual == NULL
        self.fitter, self.rules = Fitter(data), Rules(data)
        self.memory = Memory()
        self.memory.ints(&self.units, data.n_units)
        self.memory.ints(&self.is_chosen, data.n_units)
        self.memory.ints(&self.rival, self.size)

    cdef int read_pool(self) except -1:
        self.cutoff, self.strict_cutoff, rival = self.pool.cutoffs()
        self.has_rival = rival is not None
        if self.has_rival:
            self.rival_size = len(rival)
            for i in range(self.rival_size):
                self.rival[i] = rival[i]
        self.done = self.pool.done
        if self.done:
            self.journal.meter.work_limit = 0
        return 0

    cdef int offer(self, const int* extra, int count) except -1 nogil:
        """Suggest the units kept along the trail, together with `extra`."""
        cdef int i, size = count
        if self.done:
            return 0
        for i in range(count):
            self.units[i] = extra[i]
        for i in range(self.journal.depth):
            if not self.journal.trail[i] & DROP:
                self.units[size] = self.journal.trail[i] // 4
                size += 1
        qsort(self.units, size, sizeof(int), ascending)
        self.journal.meter.work += 100
        cdef double cutoff = self.cutoff if self.beats_rival_in_a_tie(size) else self.strict_cutoff
        if cutoff < 0 or not self.is_allowed(size):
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
        if not self.has_rival or size != self.rival_size:
            return not self.has_rival or size < self.rival_size
        for i in range(size):
            if self.units[i] != self.rival[i]:
                return self.units[i] < self.rival[i]
        return False

    cdef double cutoff_for(self, const int* state, int budget) noexcept nogil:
        """The cutoff at a node: strict if even its earliest subset would lose a tie."""
        cdef int unit = 0, size = 0
        if not self.has_rival:
            return self.cutoff
        if self.strict_cutoff < 0 and self.takes_any_perfect_fit:
            return self.strict_cutoff
        while size < self.size and unit < self.rules.n_units:
            if state[unit] == KEPT or (state[unit] == FREE and budget > 0):
                budget -= state[unit] == FREE
                self.units[size] = unit
                size += 1
            unit += 1
        return self.cutoff if self.beats_rival_in_a_tie(size) else self.strict_cutoff
