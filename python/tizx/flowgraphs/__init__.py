"""Whole graphs that commands run, and the set-up of radios."""
