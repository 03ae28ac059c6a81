"""CPU time beside TESPy, and how time and memory grow with size."""
