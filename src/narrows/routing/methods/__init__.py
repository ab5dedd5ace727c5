"""The methods that solve a ``Problem``, one to a file, and the bounds that they share."""
