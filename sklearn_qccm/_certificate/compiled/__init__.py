"""The compiled part of the checker. It shares no code with the search. Start at walker.pyx."""
