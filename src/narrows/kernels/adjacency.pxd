cimport cython
from narrows.kernels.workspace cimport LowerBound, Pool


@cython.final
cdef class Adjacency:
    cdef readonly int node_count
    cdef readonly int slot_count
    cdef readonly int arc_count
    cdef readonly object first_out
    cdef readonly object last_out
    cdef readonly object heads
    cdef readonly object arcs
    cdef Pool pool
    cdef int* first
    cdef int* last
    cdef int* head
    cdef int* arc

    cdef int node(self, int node) except -1
    cdef long long* by_slot(self, object values) except *
    cdef long long* by_arc(self, object values) except *
    cdef long long* by_node(self, object values) except *
    cdef long long* totals_of(self, LowerBound bound) except *
