cimport cython
from libcpp.vector cimport vector
from narrows.kernels.adjacency cimport Adjacency

cdef struct TreeLabel:
    int node
    int slot  # The last of its route, or -1 at the origin.
    int parent
    int next_settled  # At the same node, or -1.


@cython.final
cdef class LimitedTree:
    cdef Adjacency graph
    cdef int[::1] link_of
    cdef double[:, ::1] uses
    cdef int limit_count
    cdef vector[TreeLabel] labels
    cdef vector[double] label_uses
    cdef vector[double] new_uses
    cdef vector[int] first_settled
    cdef vector[int] last_settled
    cdef vector[double] least_length

    cdef void grow(self, int origin, double* lengths, double* uppers) noexcept nogil
    cdef bint may_extend(self, int label, int slot, double* uppers) noexcept nogil
    cdef bint is_needless(self, int node, double* uses) noexcept nogil
    cdef bint is_within(self, double* uses, double* uppers) noexcept nogil
    cdef bint find_route(self, int target, double* uppers, vector[int]* route) noexcept nogil
