cimport cython
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.queue cimport Queue
from narrows.kernels.stopping cimport Block, StopCondition
from narrows.kernels.workspace cimport LowerBound, Step, Workspace

cdef struct Waiting:
    long long key
    long long node


@cython.final
cdef class Growth:
    cdef Adjacency graph
    cdef Workspace workspace
    cdef StopCondition stopping
    cdef long long* cost
    cdef long long radius
    cdef long long least

    cdef LowerBound guide
    cdef long long* ahead
    cdef bint is_guided
    cdef long long* ruled_out
    cdef long long* gate
    cdef long long threshold
    cdef bint is_bottleneck

    cdef long long* other_total
    cdef long long other_least
    cdef long long best
    cdef int meeting

    cdef Block pile
    cdef Block near
    cdef long long size
    cdef long long work
    cdef long long work_per_node
    cdef Queue queue

    cdef int start(self, int root, bint in_order) except -1
    cdef int advance(self) except -1 nogil
    cdef int use_queue(self) except -1 nogil
    cdef int take_nearest(self) noexcept nogil
    cdef int take_near(self) except -1 nogil
    cdef int relax(self, Step* steps, int count) except -1 nogil
