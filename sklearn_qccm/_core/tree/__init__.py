"""The depth-first search, and what it does at each node."""
