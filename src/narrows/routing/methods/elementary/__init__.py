"""Methods for routes that repeat no node, where a cycle could pay."""
