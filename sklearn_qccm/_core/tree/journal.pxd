# Where a search is (the trail), what it has spent, and the proof it has written.
# docs/certificate-format.md specifies the proof's tokens.

from libc.stdlib cimport realloc
from libc.string cimport memcpy


cdef enum:
    # A trail entry is 4 * unit, plus these flags. trail.py reads them too.
    PENDING = 1  # the opposite decision is still to be searched
    DROP = 2

cdef enum Token:
    COUNT_LEAF = 0
    SCAN_LEAF = 1
    WITNESS_LEAF = 2
    ADDITIVE_LEAF = 3
    DROP_FIRST = 4
    DIAGONAL_WITNESS = 5
    WEIGHTED_WITNESS = 6
    RIDGE_WITNESS = 7
    FIRST_BRANCH = 8

cdef enum Outcome:
    OPEN = 0  # the trail leads to the next node to search
    CLOSED = 1

cdef struct Journal:
    # Every node writes here, so it must share no cache line with another thread's journal.
    char before[128]

    int* trail
    int depth
    const int* unit_labels

    # Work is counted from array sizes, in units of very roughly a nanosecond.
    long long work, work_limit, nodes, node_limit

    # Witnesses are numbered, so that one shared by several leaves is written once.
    long long witnesses, witness_written
    int witness_position  # it lists only the columns that were free this far down the trail

    bint recording, out_of_memory
    unsigned char* proof
    size_t length, capacity

    char after[128]


cdef inline bint out_of_work(const Journal* journal) noexcept nogil:
    return journal.work >= journal.work_limit


cdef inline bint exhausted(const Journal* journal) noexcept nogil:
    """Whether no new node may be started."""
    return out_of_work(journal) or journal.nodes >= journal.node_limit


cdef inline void decide(Journal* journal, int unit, int flags) noexcept nogil:
    journal.trail[journal.depth] = 4 * unit + flags
    journal.depth += 1


cdef inline bint has_room(Journal* journal) noexcept nogil:
    """Whether the proof is being recorded and can take eight more bytes."""
    cdef void* larger
    if journal.recording and journal.length + 8 > journal.capacity:
        larger = realloc(journal.proof, 2 * journal.capacity + 4096)
        if larger == NULL:
            journal.recording = False
            journal.out_of_memory = True
        else:
            journal.proof = <unsigned char*>larger
            journal.capacity = 2 * journal.capacity + 4096
    return journal.recording


cdef inline void write(Journal* journal, unsigned int number) noexcept nogil:
    if not has_room(journal):
        return
    cdef size_t at = journal.length
    while number >= 128:
        journal.proof[at] = 128 | (number & 127)
        number >>= 7
        at += 1
    journal.proof[at] = number
    journal.length = at + 1


cdef inline void write_float(Journal* journal, float value) noexcept nogil:
    cdef unsigned int bits
    cdef int i
    if has_room(journal):
        memcpy(&bits, &value, 4)
        for i in range(4):
            journal.proof[journal.length + i] = (bits >> (8 * i)) & 255
        journal.length += 4


cdef inline void write_branch(Journal* journal, int unit, int first) noexcept nogil:
    if first & DROP:
        write(journal, DROP_FIRST)
    write(journal, FIRST_BRANCH + journal.unit_labels[unit])


cdef inline void branch(Journal* journal, int unit, int first) noexcept nogil:
    """Go down one child (`first` is 0 or DROP) and leave the other pending."""
    write_branch(journal, unit, first)
    decide(journal, unit, first | PENDING)
