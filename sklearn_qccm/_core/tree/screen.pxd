from .frame cimport Frame
from .journal cimport Journal


cdef bint no_pair_fits(Frame* frame, int n_kept, double threshold, Journal* journal) noexcept nogil
