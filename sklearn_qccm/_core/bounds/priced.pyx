"""What the bounds with a price share: their value for each total, and the best scale for it."""

from libc.math cimport INFINITY, exp, sqrt

from ..arithmetic.account cimport is_sloped

cdef double DEFLATION = 1e-7  # of the terms that are subtracted
cdef double CANCELLATION = 1e-13  # of the terms of |k s - fitted|^2
cdef double CHECKER_ROOM = 1e-4  # of the slack, because the checker finds pivots' rows for itself
cdef double WIDEST_SCALE = 8

# The surcharge follows the demand for units, from about this much.
cdef double FIRST_SURCHARGE = 0.5
cdef double SURCHARGE_STEP = 0.4


cdef class PricedBound(Bound):
    cdef bint takes_costs(self) noexcept nogil:
        return True

    cdef void take_prices(self, PricedBound other) noexcept nogil:
        self.rate, self.surcharge = other.rate, other.surcharge

    cdef void resume_prices(self) noexcept nogil:
        """Fit those of the start to this node."""
        if self.node.account.is_counting or self.node.budget >= self.node.n_free:
            self.rate *= 1 + self.surcharge / self.node.account.unit_cost
            self.surcharge = 0
        self.price = self.rate * self.node.account.unit_cost

    cdef double charge(self, int unit) noexcept nogil:
        """In prices."""
        return 1 if self.node.account.is_counting else self.node.weight[unit] + self.surcharge

    cdef double allowance(self, int total) noexcept nogil:
        """The most that the free units of a subset with this total are charged."""
        if self.node.account.is_counting:
            return self.node.budget
        return total - self.node.account.spent + self.surcharge * self.node.budget

    cdef double slack(self, double threshold) noexcept nogil:
        """That of a typical total."""
        if is_sloped(&self.node.account):
            threshold = self.node.threshold_at((self.node.account.lo + self.node.account.hi) // 2)
        return threshold - self.node.floor

    cdef double chord(self) noexcept nogil:
        """The price at which a sloped node's least and greatest totals are equally hard."""
        cdef int lo = self.node.account.lo, hi = self.node.account.hi
        return (self.node.threshold_at(lo) - self.node.threshold_at(hi)) / (hi - lo)

    cdef double scaled_value(self, double k, int total, double threshold) noexcept nogil:
        cdef Terms* terms = &self.terms
        cdef double sizes = k * k * terms.ss + terms.ff, price = k * k * self.price
        cdef double taken = max(sizes - 2 * k * terms.sf, 0) + CANCELLATION * sizes
        cdef double paid = price * self.allowance(total)
        cdef double margin = (terms.error * (2 * sqrt(threshold) + 2 * sqrt(taken) + terms.error)
                              + CHECKER_ROOM * (abs(threshold - self.node.floor) + price)
                              + DEFLATION * (taken + paid))
        return self.node.floor - taken + k * k * terms.inner - paid - margin

    cdef double scale_for(self, int total) noexcept nogil:
        cdef double k = self.terms.sf / (
            self.terms.ss - self.terms.inner + self.price * self.allowance(total))
        return min(max(k, 1 / WIDEST_SCALE), WIDEST_SCALE) if k > 0 else 1

    cdef double value_at(self, int total, double threshold) noexcept nogil:
        return max(Bound.value_at(self, total, threshold),
                   self.scaled_value(self.scale_for(total), total, threshold))

    cdef double best_scale(self, double threshold) noexcept nogil:
        """For the hardest total. That is one end of the range, unless the price is the chord's."""
        cdef double for_most = self.scale_for(self.node.account.hi)
        if not is_sloped(&self.node.account):
            return for_most
        cdef double k = sqrt(max(self.chord(), 0) / self.price)
        return min(max(k, for_most), self.scale_for(self.node.account.lo))

    cdef bint settle_value(self, double k, double threshold) noexcept nogil:
        """The witness has been scaled by k. False if its value is not a number."""
        self.price *= k * k
        self.rate, self.total = self.price / self.node.account.unit_cost, self.node.account.hi
        self.terms.ss *= k * k
        self.terms.sf *= k
        self.terms.inner *= k * k
        cdef double value = self.scaled_value(1, self.total, threshold)
        if not -INFINITY < value < INFINITY:
            return False
        self.value = self.estimate = value
        self.has_start = True
        return True

    cdef void adjust_surcharge(self, double units_in_use) noexcept nogil:
        """Up if the relaxation uses more units than the budget, and down if it uses fewer."""
        if self.node.account.is_counting or self.node.budget >= self.node.n_free:
            return
        cdef double budget = max(self.node.budget, 1)
        cdef double first = FIRST_SURCHARGE * max(self.allowance(self.node.account.hi) / budget
                                                  - self.surcharge, 1)
        cdef double step = SURCHARGE_STEP * min((units_in_use - budget) / budget, 1)
        self.surcharge = <float>max((self.surcharge + first) * exp(step) - first, 0)
