cimport cython
from libcpp.vector cimport vector
from narrows.kernels.stopping cimport StopCondition


@cython.final
cdef class Neighbourhoods:
    cdef object keep_alive
    cdef int* origin
    cdef readonly int count
    cdef readonly long long changes
    cdef int words
    cdef vector[int] bit
    cdef vector[cython.longlong] sets
    cdef vector[int] place
    cdef vector[int] visits
    cdef StopCondition stopping

    cdef int first_visits(self, int* nodes, int length, char* is_first) noexcept nogil
    cdef int forbid_cycles(self, int* nodes, int length, int least_visits) except -1 nogil
    cdef int widen(self) except -1 nogil
