"""The dimensions and results of a plate-fin core, for the unit model and for case files."""

from collections.abc import Iterator, Mapping
from typing import Any

from cryocycle.core.names import NON_NEGATIVE, POSITIVE, Quantity, Range, Role
from cryocycle.unitmodels.dimensioning import given, millimetres

_SMALL, _LARGE = Range(1e-6, 1), Range(1e-4, 100)


def _needed(name: str, unit: str, meaning: str, span: Range, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, Role.INPUT, range=span, **more)


def _assumed(name: str, meaning: str, default: float, span: Range = _SMALL) -> Quantity:
    return given(name, "m", meaning, default, span, shown="mm", assumed=True)


def _result(name: str, unit: str, meaning: str, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, range=POSITIVE, **more)


CORE_DIMENSIONS = (
    _needed("length", "m", "finned length of the core", _LARGE),
    _needed("width", "m", "finned width of a layer", _LARGE),
    _assumed("plate_thickness", "thickness of the plates between layers", 1e-3),
    _assumed("bar_width", "width of the bar on each side of a layer", 0.0, NON_NEGATIVE),
)
# The layers are a real number, so that a core can be sized; round them before building one.
FIN_DIMENSIONS = (
    _needed("layers", "", "layers that the pass has", Range(1, 1e5)),
    _assumed("height", "spacing of the plates", 6.5e-3),
    _assumed("pitch", "distance from one fin to the next", 2e-3),
    _assumed("thickness", "thickness of the fins", 2e-4),
    _assumed("strip_length", "length of a strip between offsets", 5e-3),
)
FILM_COEFFICIENT = _needed(
    "film_coefficient",
    "W/m**2/K",
    "film coefficient where the pass boils or condenses",
    POSITIVE,
    optional=True,
)
#: Where the search starts for a dimension that has no default, if it is solved for.
STARTS = {"length": 1.0, "width": 0.3, "layers": 20.0, "film_coefficient": 1000.0}

CONDUCTION_FACTOR = _result(
    "conduction_factor", "", "fraction of the UA that axial conduction leaves in effect"
)
CORE_RESULTS = (
    _result("height", "m", "height of the stack of layers and plates"),
    _result("volume", "m**3", "volume of the core, without headers", shown="L"),
    _result("mass", "kg", "mass of the core, without headers"),
    CONDUCTION_FACTOR,
)
FIN_RESULTS = (
    _result("hydraulic_diameter", "m", "hydraulic diameter of a channel", shown="mm"),
    _result("area", "m**2", "area of the fins and plates that the pass wets"),
    _result("mass_flux", "kg/m**2/s", "flow over the free area of its layers"),
)


def fin_problems(values: Mapping[str, Any], table: str) -> Iterator[str]:
    """Why fins of these dimensions cannot be made. Any may be missing; ``table`` names them."""
    thickness = values.get("thickness")
    for key in ("pitch", "height"):
        if thickness and values.get(key) and thickness >= values[key]:
            yield (
                f"{table}.thickness = {millimetres(thickness)} leaves no channel within "
                f"{table}.{key} = {millimetres(values[key])}."
            )
