# Where a search is: the trail of its decisions, beside what it has spent and written so far.

from ..arithmetic.meter cimport Meter
from ..bounds.proof cimport COUNTING, DROP_FIRST, FIRST_BRANCH, TOTAL_BRANCH, Proof, write


cdef enum:
    # A trail entry is 4 * unit, plus these flags. trail.py reads them too. Past the units come
    # the start of counting, and then `at_most` each total, which a drop denies.
    PENDING = 1  # the opposite decision is still to be searched
    DROP = 2

cdef enum Outcome:
    OPEN = 0  # the trail leads to the next node to search
    CLOSED = 1
    UNDECIDED = 2  # this test did nothing

cdef struct Journal:
    # Every node writes here, so it must share no cache line with another thread's journal.
    char before[128]

    int* trail
    int depth, n_units
    const int* unit_labels
    Meter meter
    Proof proof

    char after[128]


cdef inline void decide(Journal* journal, int unit, int flags) noexcept nogil:
    journal.trail[journal.depth] = 4 * unit + flags
    journal.depth += 1


cdef inline int at_most(const Journal* journal, int total) noexcept nogil:
    """What to branch on, in place of a unit."""
    return journal.n_units + 1 + total


cdef inline void count_from_here(Journal* journal) noexcept nogil:
    write(&journal.proof, COUNTING)
    decide(journal, journal.n_units, 0)


cdef inline void write_branch(Journal* journal, int unit, int first) noexcept nogil:
    if first & DROP:
        write(&journal.proof, DROP_FIRST)
    if unit < journal.n_units:
        write(&journal.proof, FIRST_BRANCH + journal.unit_labels[unit])
    else:
        write(&journal.proof, TOTAL_BRANCH)
        write(&journal.proof, unit - at_most(journal, 0))


cdef inline void rule_out(Journal* journal, int unit, int closed, int leaf) noexcept nogil:
    """Close one child (`closed` is 0 or DROP) with a leaf, and go on as the other."""
    write_branch(journal, unit, closed)
    write(&journal.proof, leaf)
    decide(journal, unit, closed ^ DROP)


cdef inline void branch(Journal* journal, int unit, int first) noexcept nogil:
    """Go down one child (`first` is 0 or DROP) and leave the other pending."""
    write_branch(journal, unit, first)
    decide(journal, unit, first | PENDING)
