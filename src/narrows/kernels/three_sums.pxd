# A hop of kernels/visits.py, with its three values.
cdef struct Hop:
    int visit
    int slot
    long long key
    long long x
    long long y

cdef struct Label:
    long long x
    long long y
    int visit
    int before  # The visit that it came from, to which it need not return.
    int parent
    int slot
