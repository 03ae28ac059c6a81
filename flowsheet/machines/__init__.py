"""One machine on its own: a turbine, a piston, or the screening of an expander's duty."""
