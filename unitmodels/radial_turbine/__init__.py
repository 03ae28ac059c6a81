"""The wheel, nozzle ring and diffuser of a radial-inflow turbine, and estimates of its losses."""
