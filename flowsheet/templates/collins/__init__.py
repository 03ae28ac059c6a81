"""The two-stage modified Collins cooler, with floating-piston expanders."""
