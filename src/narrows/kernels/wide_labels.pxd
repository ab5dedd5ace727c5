# A resource whose numbers are `limbs` words each. Costs are by arc; the other arrays are by node, or NULL.
cdef struct WideResource:
    long long* cost
    long long* start
    long long* low
    long long* high
    long long* ahead
    int criterion
    bint is_sum

# A label is this, then its level of each resource, then its lower bound on each criterion.
cdef struct Head:
    int node
    int parent
    int slot
    int earlier  # The label that left its node before it, or -1.
