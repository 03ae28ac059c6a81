"""Sweeps: their points, the table of rows, and the processes that solve them."""
