cimport cython
from libcpp.vector cimport vector


@cython.final
cdef class Archives:
    cdef int width
    cdef vector[vector[cython.longlong]] points
    cdef vector[vector[cython.longlong]] corners

    cdef int add(self, size_t archive, long long* batch) except -1 nogil
    cdef bint dominates(self, size_t archive, long long* point) noexcept nogil
    cdef void build(self, long long* points, long long* corners, long long box, long long count, int axis) noexcept nogil
    cdef void halve(self, long long* points, long long count, int axis) noexcept nogil
