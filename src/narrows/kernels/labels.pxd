# A resource as query/resource.py describes it, with its lower bounds and its place in a criterion.
cdef struct Resource:
    long long* cost
    long long* low  # NULL without a window, like `high`.
    long long* high
    long long* potential  # NULL unless its level can fall and there is a target.
    long long* ahead
    void* bound
    long long start
    long long refill
    long long upper
    bint is_sum
    bint ends_criterion
    double tie_weight
    double relaxed_weight

# For each node, the front of cost against a weighted total of the limited sums, on the way on to the target.
cdef struct Completion:
    int* first
    long long* cost
    long long* use
