from ..arithmetic.lazy_node cimport LazyNode
from ..bounds.ridge.bound cimport RidgeBound
from .examiner cimport Examiner
from .level cimport Level


# For the tree whose nodes have the ridge bound, and no arithmetic of their own.
cdef class RidgeExaminer(Examiner):
    cdef int* is_needed  # by unit: another requires it

    cdef int test_bound(self, Level level, double threshold) except -1 nogil
    cdef int fix(self, Level level, LazyNode node, RidgeBound bound,
                 double target) except -1 nogil
    cdef int split_lazily(self, Level level, LazyNode node) except -1 nogil
    cdef int scan_singles(self, LazyNode node) except -1 nogil
