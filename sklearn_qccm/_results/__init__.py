"""What users get back, and the words that describe it."""
