"""The method for numbers that 64 bits cannot hold."""
