cimport cython
from libcpp.vector cimport vector


@cython.final
cdef class Message:
    cdef unsigned char* position
    cdef unsigned char* end
    cdef unsigned long long field
    cdef int wire_type
    cdef unsigned long long value
    cdef unsigned char* content

    cdef void start(self, unsigned char* first, Py_ssize_t size) noexcept nogil
    cdef int next_field(self) except -1 nogil
    cdef long long integer(self) except *
    cdef Py_ssize_t content_size(self) except -1 nogil
    cdef int enter(self, Message outer) except -1 nogil
    cdef int append_integers(self, vector[cython.longlong]* integers) except -1 nogil
