"""Methods for the best few routes."""
