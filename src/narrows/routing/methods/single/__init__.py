"""Methods for the one best route between two nodes."""
