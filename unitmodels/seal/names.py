"""The seal's dimensions and results. The defaults are the nominal seal of Fraser (2006)."""

from collections.abc import Iterator, Mapping

from cryocycle.core.names import NON_NEGATIVE, Quantity
from cryocycle.unitmodels.dimensioning import count, given, inches, millimetres

GROOVES = count("seal.grooves", "number of grooves; 0 is a plain seal", 10, 0, 1000)
CELLS = count("seal.cells", "cells in the seal's temperature profile", 32, 4, 1000)
LENGTH = inches("seal.length", "length of the seal", 0.5)
DIMENSIONS = (
    LENGTH,
    inches("seal.clearance", "radial clearance over the lands, unpressurised", 0.0005),
    inches("seal.wall_thickness", "thickness of the sleeve behind the grooves", 0.025),
    inches("seal.groove_width", "axial width of each groove", 0.01),
    inches("seal.groove_depth", "radial depth of each groove", 0.03),
)
SHAFT_RADIUS = inches("seal.shaft_radius", "radius of the shaft", 0.1)
PRESSURE_DROP = given(
    "seal.pressure_drop",
    "Pa",
    "pressure at the turbine exhaust less that in the bearing cartridge",
    747.0,
    NON_NEGATIVE,
    difference=True,
)
LEAKAGE = given(
    "seal.leakage", "kg/s", "flow from the exhaust to the bearings", 0.0, NON_NEGATIVE, shown="mg/s"
)
HEAT_LEAK = given("seal.heat_leak", "W", "heat conducted into the exhaust", 0.0, NON_NEGATIVE)
RESULTS = (
    Quantity("seal.friction", "W", "viscous heating in the seal"),
    Quantity("seal.dilation", "m", "growth of the clearance under pressure", shown="um"),
    Quantity("seal.land_width", "m", "axial width of each land", shown="mm"),
)


def geometry_problems(values: Mapping[str, float]) -> Iterator[str]:
    """What makes a seal impossible to build. A name missing from ``values`` is not checked."""
    if {"seal.grooves", "seal.groove_width", "seal.length"} <= values.keys():
        grooves, width = values["seal.grooves"], values["seal.groove_width"]
        if grooves * width >= values["seal.length"] * (1 - 1e-9):
            yield (
                f"seal.grooves = {grooves:g} of seal.groove_width = {millimetres(width)} leave no "
                f"lands in seal.length = {millimetres(values['seal.length'])}. "
                "Use fewer or narrower grooves."
            )
