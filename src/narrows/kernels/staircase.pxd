cimport cython
from libcpp.vector cimport vector
from narrows.kernels.stopping cimport StopCondition

cdef struct Corner:
    long long x
    long long y

cdef struct Stairs:
    Corner last  # The latest, which is the likeliest to dominate the next.
    Corner* corners
    int size
    int capacity


@cython.final
cdef class Staircases:
    cdef vector[Stairs] each
    cdef StopCondition stopping
    cdef long long bytes

    cdef int extend(self, size_t count) except -1 nogil
    cdef bint dominates(self, int which, long long x, long long y) noexcept nogil
    cdef int add(self, int which, long long x, long long y) except -1 nogil
