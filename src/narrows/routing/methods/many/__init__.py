"""Methods for many targets at once."""
