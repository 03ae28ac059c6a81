"""The rotor of a turboalternator: shaft, gas bearings, friction and alternator."""
