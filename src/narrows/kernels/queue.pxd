cimport cython
from narrows.kernels.stopping cimport Block

cdef struct Entry:
    long long key
    int item
    int next


@cython.final
cdef class Queue:
    cdef long long key
    cdef int size
    cdef int used
    cdef int upcoming
    cdef int spare
    cdef unsigned long long levels
    cdef unsigned long long digits[11]
    cdef int first[704]
    cdef Block entries

    cdef void clear(self) noexcept nogil
    cdef int push(self, long long key, int item) except -1 nogil
    cdef int pop(self) noexcept nogil
    cdef int pop_equal(self) noexcept nogil
    cdef inline void file(self, Entry* entries, int index) noexcept nogil
