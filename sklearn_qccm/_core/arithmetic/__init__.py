"""Nodes as matrices, and the loops that update them."""
