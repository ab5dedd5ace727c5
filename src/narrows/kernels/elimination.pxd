cimport cython
from libcpp.vector cimport vector
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.stopping cimport StopCondition


@cython.final
cdef class EliminationTree:
    cdef readonly int node_count
    cdef readonly int arc_count
    cdef readonly int height
    cdef readonly double triangles
    cdef readonly bint is_whole
    cdef vector[int] node_at
    cdef vector[int] depth
    cdef vector[int] first_link
    cdef vector[unsigned short] link_depth
    cdef vector[int] first_own
    cdef vector[int] own_arc
    cdef vector[int] own_entry

    cdef int arrange(self, Adjacency neighbours, int* order, int* rank_of) except -1 nogil
    cdef int link(self, Adjacency neighbours, int* rank_of, double most_triangles, StopCondition stopping) except -1 nogil
    cdef int file_arcs(self, int* tail, int* head, int* rank_of) except -1 nogil
