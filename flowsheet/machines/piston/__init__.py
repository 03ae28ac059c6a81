"""The floating-piston expander on its own, and as a stage of a larger cycle."""
