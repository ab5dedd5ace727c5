"""Lower bounds, which steer and prune label setting."""
