# What a search has spent, and may spend.

cdef struct Meter:
    # Work is counted from array sizes, in units of very roughly a nanosecond.
    long long work, work_limit, nodes, node_limit


cdef inline bint out_of_work(const Meter* meter) noexcept nogil:
    return meter.work >= meter.work_limit


cdef inline bint exhausted(const Meter* meter) noexcept nogil:
    """Whether no new node may be started."""
    return out_of_work(meter) or meter.nodes >= meter.node_limit
