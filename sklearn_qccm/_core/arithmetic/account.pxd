# What the subsets of a node cost: the sum of their units' costs, or their rank.
#
# A *priced* node covers the subsets whose total is from `lo` to `hi`, each at the cutoff of its own
# total. Once every free unit costs the same and one cutoff is left, only their number matters, and
# the node becomes a *counting* one. A search without costs or a criterion counts from the start.
cdef struct Account:
    bint is_counting
    int lo, hi
    int spent  # at most what the kept units cost
    bint is_exact  # and not less
    int unit_cost  # of each free unit of a counting node; 1 for a priced one
    const int* costs  # by unit, or NULL if a subset is charged a rank that is no sum
    const double* cutoffs  # by total, in residual norms; or NULL if all have the same


cdef inline bint is_sloped(const Account* account) noexcept nogil:
    """Whether it has totals with different cutoffs."""
    return account.cutoffs != NULL and account.lo < account.hi
