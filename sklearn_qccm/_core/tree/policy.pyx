"""bound="auto": relax a node when the cheap work that this should save is worth its price.

Both the cheap work and the share saved are learnt as the search runs, from counts and never from
the clock. So a run is reproducible.
"""

from libc.limits cimport LLONG_MAX
from libc.math cimport exp, log

MODES = {"none": NONE, "diagonal": DIAGONAL, "auto": AUTO}

cdef long long UNLIMITED = LLONG_MAX // 2
cdef double COLD_SWEEPS = 15  # to start without a witness
cdef double LEAST_SAVING = 0.07  # so that a band that did badly is still tried on large subtrees
cdef double DISCOUNT = 0.5  # on the price, because the children inherit the witness
cdef double PATIENCE = 16  # a cheap search is cut short at this many times its break-even work


cdef double log_choose(double a, double b) noexcept nogil:
    """About log C(a + b, a), by Stirling's formula."""
    return (a + b + 0.5) * log(a + b + 1) - (a + 0.5) * log(a + 1) - (b + 0.5) * log(b + 1)


cdef class Policy:
    def __init__(self, bound, experience):
        self.mode, self.band = MODES[bound], -1
        self.bias, *savings = experience or [0.0] + [0.5] * BANDS
        for i in range(BANDS):
            self.savings[i] = savings[i]

    def experience(self):
        """What has been learnt, for the next search of the same problem."""
        return [self.bias] + [self.savings[i] for i in range(BANDS)]

    cdef int wants_relaxation(self, Node node, double limit, bint is_warm) except -1 nogil:
        cdef double m = node.m
        self.allowance, self.band = UNLIMITED, -1
        if self.mode == NONE or not node.can_relax():
            return False
        if node.budget <= 2 and node.m == node.n_free:
            return False  # Trying every pair costs less than one sweep.
        if self.mode == DIAGONAL:
            return True
        cdef double price = m * (200 + m * m / 12) * DISCOUNT * (1 if is_warm else COLD_SWEEPS)
        cdef double saving = 0.5
        cdef int band = -1
        if node.relaxed:
            band = <int>min(BANDS * (limit - node.bound) / (limit - node.floor), BANDS - 1)
            saving = max(self.savings[band], LEAST_SAVING)
        self.predicted = self.predict(node, limit)
        if saving * exp(self.predicted + self.bias) > price:
            self.band = band
            return True
        self.allowance = <long long>(PATIENCE * price / saving)
        return False

    cdef double predict(self, Node node, double limit) except? -1 nogil:
        """The log work of a cheap search: about the ways to mix the keeps with affordable drops."""
        cdef double* costs = node.scratch.borrow(node.n_free)
        cdef double cost, typical = 1e-300, slack = limit - node.floor
        cdef double spare = node.n_free - node.budget, m = node.m
        cdef int i, j
        for i in range(node.n_free):
            cost, j = node.cost[node.free[i]], min(i, node.budget + 1)
            while j > 0 and costs[j - 1] < cost:
                costs[j] = costs[j - 1]
                j -= 1
            costs[j] = cost
        for i in range(node.budget):
            typical += costs[i] / node.budget
        node.journal.work += 150 + node.n_free * (4 + node.budget // 4)
        # Groups have no cheap search; their nodes update whole matrices.
        cdef double node_work = m * m / 4 if node.m == node.n_free else 500 + 2 * m * m
        cdef int keeps = max(node.budget - 2, 0) if node.m == node.n_free else node.budget
        return (log(node_work)
                + 0.45 * log_choose(keeps, min(slack / typical, spare))
                + 0.3 * log_choose(keeps, min(slack / (costs[node.budget] + 1e-300), spare)))

    cdef void cheap_search_took(self, long long work, bint finished) noexcept nogil:
        if self.allowance < UNLIMITED:
            self.bias += (0.05 if finished else 0.3) * (log(work + 1) - self.predicted - self.bias)

    cdef void node_closed(self) noexcept nogil:
        if self.band >= 0:
            self.learn_saving(1)

    cdef int node_stays_open(self, Node node, double limit) except -1 nogil:
        if self.band >= 0:
            self.learn_saving(max(0, 1 - exp(self.predict(node, limit) - self.predicted)))
        return 0

    cdef void learn_saving(self, double share) noexcept nogil:
        self.savings[self.band] += 0.04 * (share - self.savings[self.band])
        self.band = -1
