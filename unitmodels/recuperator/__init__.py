"""The counterflow recuperator: its IDAES unit, and the same calculation on floats."""
