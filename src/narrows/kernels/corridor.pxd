# One of the two searches, as plain pointers.
cdef struct Side:
    int* first
    int* head
    long long* cost
    long long* total
    long long* other_total
    long long* ruled_out
