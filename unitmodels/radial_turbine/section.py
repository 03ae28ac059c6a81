"""The outline of a solved stage in the meridional plane, for drawing."""

from math import cos, pi, radians, sin
from typing import Any

from pyomo.environ import value

Line = list[list[float]]
_ARC_POINTS = 17


def _arc(inlet: tuple[float, float], outlet: tuple[float, float]) -> Line:
    """A quarter ellipse that starts radially inwards and ends axially."""
    angles = [pi / 2 * step / (_ARC_POINTS - 1) for step in range(_ARC_POINTS)]
    (z_in, r_in), (z_out, r_out) = inlet, outlet
    return [[z_out - (z_out - z_in) * cos(a), r_in - (r_in - r_out) * sin(a)] for a in angles]


def meridional_section(stage: Any) -> dict[str, Line]:
    """Lines of ``[axial, radial]`` points, in m, from the hub line's start and the axis.

    ``hub`` and ``shroud`` bound the blades from inlet to exit, ``nozzle`` is the closed outline of
    a vane, and ``diffuser`` is the cone's wall. The method fixes only the ends of the hub and
    shroud: the curves between are a sketch, as is the wheel's length unless the stage has one.
    """
    radius, width = value(stage.diameter) / 2, value(stage.inlet_width)
    tip, hub = value(stage.tip_diameter) / 2, value(stage.hub_diameter) / 2
    sketched = max(radius - hub, width + radius - tip)
    length = value(getattr(stage, "length", sketched))

    bore, chord = value(stage.bore) / 2, value(stage.chord)
    stagger = radians(value(stage.stagger))
    outer = ((bore + chord * sin(stagger)) ** 2 + (chord * cos(stagger)) ** 2) ** 0.5
    near, far = ((width + side * value(stage.nozzle_height)) / 2 for side in (-1, 1))
    return {
        "hub": _arc((0.0, radius), (length, hub)),
        "shroud": _arc((width, radius), (length, tip)),
        "nozzle": [[near, bore], [near, outer], [far, outer], [far, bore], [near, bore]],
        "diffuser": [
            [length, value(stage.diffuser_throat) / 2],
            [length + abs(value(stage.diffuser_length)), value(stage.exit_diameter) / 2],
        ],
    }
