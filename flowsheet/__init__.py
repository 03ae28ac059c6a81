"""Cycles and machines wired from the unit models, and how each is solved and optimised."""
