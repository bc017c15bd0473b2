"""Reads and checks the caller's data and options."""
