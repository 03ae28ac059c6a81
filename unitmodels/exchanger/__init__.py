"""A counterflow heat exchanger of any number of streams."""
