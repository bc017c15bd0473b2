"""The block bound. Start at bound.pyx; docs/method.md derives it."""
