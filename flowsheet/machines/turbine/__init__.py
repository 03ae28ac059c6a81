"""The ``turbine`` model: one radial turbine, sized for a given duty."""
