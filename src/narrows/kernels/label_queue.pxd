cimport cython
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.queue cimport Queue
from narrows.kernels.stopping cimport Block

cdef struct Label:
    long long tie
    int node
    int parent
    int slot
    int next_spare

cdef struct Mark:
    int parent
    int slot


@cython.final
cdef class LabelQueue:
    cdef Adjacency graph
    cdef Queue queue
    cdef Block labels
    cdef int label_count
    cdef int spare
    cdef Block trail
    cdef int trail_length
    cdef bint orders_ties
    cdef priority_queue[pair[cython.longlong, int]] ties

    cdef void clear(self) noexcept nogil
    cdef int append_route(self, int mark, vector[int]* arcs) except -1 nogil
    cdef int push(self, long long key, long long tie, int node, int parent, int slot) except -1 nogil
    cdef Label* pop(self, long long* least_tie) noexcept nogil
    cdef Label* label(self, int index) noexcept nogil
    cdef inline Label* release(self, int index) noexcept nogil
    cdef int mark(self, int parent, int slot) except -1 nogil
