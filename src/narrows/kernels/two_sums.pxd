# A node that the search has expanded.
cdef struct Visit:
    long long last_key
    long long finish_key  # What completing a label from here adds to its key and its tie.
    long long finish_tie
    int first_hop
    int end_hop

# An arc that may be of use, with what it adds to a label's key and tie, and its head's entry for a region's first line.
cdef struct Hop:
    long long key
    long long tie
    double entry
    int head
    int slot
