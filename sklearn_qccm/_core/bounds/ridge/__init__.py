"""The ridge bound: the perspective relaxation with a fixed diagonal, on a working set."""
