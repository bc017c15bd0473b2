from .bound cimport Bound


# The terms of a bound whose vector s is then scaled by k, and its price by k^2:
#     floor - |k s - fitted|^2 + k^2 (inner - price * allowance), in the metric of the outer problem
cdef struct Terms:
    double ss, sf, ff
    double inner
    double error  # in a residual norm


# A bound that puts a price on each unit of cost, and so serves every total of a priced node.
cdef class PricedBound(Bound):
    cdef Terms terms
    cdef double rate  # the price for a cost of 1, which suits any node as a start
    # Where the number of units is capped too, each is charged this much on top of its cost.
    cdef double surcharge

    cdef void take_prices(self, PricedBound other) noexcept nogil
    cdef void resume_prices(self) noexcept nogil
    cdef double charge(self, int unit) noexcept nogil
    cdef double allowance(self, int total) noexcept nogil
    cdef double slack(self, double threshold) noexcept nogil
    cdef double chord(self) noexcept nogil
    cdef double scaled_value(self, double k, int total, double threshold) noexcept nogil
    cdef double scale_for(self, int total) noexcept nogil
    cdef double best_scale(self, double threshold) noexcept nogil
    cdef bint settle_value(self, double k, double threshold) noexcept nogil
    cdef void adjust_surcharge(self, double units_in_use) noexcept nogil
