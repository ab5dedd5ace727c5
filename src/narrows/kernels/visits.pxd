cimport cython
from libcpp.vector cimport vector
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.shortcuts cimport Descent
from narrows.kernels.stopping cimport Block, StopCondition
from narrows.kernels.workspace cimport Workspace

cdef struct Visit:
    int node
    int first_hop  # -1 until its hops are listed.
    int end_hop

# In memory it is followed by what it adds to each estimate.
cdef struct Hop:
    int visit
    int slot

cdef struct Sum:
    long long* cost
    long long* ahead
    void* bound
    long long start  # The source's estimate.
    long long upper


@cython.final
cdef class Visits:
    cdef Adjacency graph
    cdef Descent descent
    cdef object keep_alive
    cdef vector[Sum] sums
    cdef bint is_possible
    cdef Workspace seen
    cdef vector[Visit] each
    cdef Block hops
    cdef int hop_count
    cdef StopCondition stopping

    cdef int visit(self, int node) except -1 nogil
    cdef int list_hops(self, int visit) except -1 nogil
