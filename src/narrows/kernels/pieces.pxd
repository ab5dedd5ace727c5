# An arc of an overlay. It copies the network's arc `origin` from `start` to `end`, out of WHOLE.
cdef struct Piece:
    int tail
    int head
    int origin
    int start
    int end
    int onward_state  # The state that it would have led to, had it not been cut short at an arrival.
