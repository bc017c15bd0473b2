"""The unit to branch on, where the bound has no choice of its own."""

from libc.math cimport INFINITY

from ..arithmetic.node cimport gain_weight

cdef int FEW_DEPENDENT = 24  # units


cdef int choose_unit(Level level, double threshold) noexcept nogil:
    """The one that matters most to both children."""
    cdef int i, unit, best = level.node.free[0]
    cdef double score, best_score = -1
    cdef double weight = gain_weight(level.node.floor, level.node.residual, threshold)
    cdef bint only_dependent = has_few_dependent(level)
    for i in range(level.node.n_free):
        unit = level.node.free[i]
        score = level.node.cost[unit]
        score += weight * level.node.gain[unit] if level.node.gain[unit] < INFINITY else 0
        if score > best_score and (not only_dependent or level.factor.is_dependent(unit)):
            best, best_score = unit, score
    return best


cdef bint has_few_dependent(Level level) noexcept nogil:
    """If few units are dependent, decide them first: Gram arithmetic is far faster below."""
    cdef int most = min(FEW_DEPENDENT, level.node.n_free // 3)
    if level.factor is None or level.node.budget <= 3 or most == 0:
        return False
    return 0 < level.factor.count_dependent(most) < most
