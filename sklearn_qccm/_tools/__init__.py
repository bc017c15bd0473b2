"""Stability, alternatives and class labels, all by fitting the public estimators."""
