"""Drives the core: incumbents, sizes, limits and parallel work."""
