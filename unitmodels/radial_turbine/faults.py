"""Why a radial turbine has no solution. Every argument is a float, or a mean line of floats."""

from itertools import pairwise
from typing import Any

from cryocycle.core.errors import NoSolutionError
from cryocycle.unitmodels.radial_turbine.geometry import DEGREE, VaneRing
from cryocycle.unitmodels.radial_turbine.naming import numbered, turbine_called


def _mm(length: float) -> str:
    return f"{length * 1e3:.4g} mm"


def refuse_shape(line: Any, suffix: str) -> None:
    """Refuse dimensions that do not nest, or that leave no passage."""
    wheel, nozzle = numbered("wheel", suffix), numbered("nozzle", suffix)
    nested = [
        (f"{wheel}.hub_diameter", line.hub_diameter),
        (f"{wheel}.tip_diameter", line.tip_diameter),
        (f"{wheel}.diameter", line.diameter),
        (f"{nozzle}.throat_diameter", line.throat_circle * (1 + 1e-9)),
    ]
    for (inner, small), (outer, large) in pairwise(nested):
        if small >= large:
            raise NoSolutionError(
                f"{inner} is {_mm(small)}, but must be below {outer}, {_mm(large)}."
            )
    if line.shroud_clearance >= line.exit_height:
        raise NoSolutionError(
            f"{wheel}.shroud_clearance is {_mm(line.shroud_clearance)}, but the blades are only "
            f"{_mm(line.exit_height)} high at the exit. Narrow it."
        )
    if line.passage_length <= 0:
        raise NoSolutionError(
            f"{wheel}.length is {_mm(line.length)}, which leaves no passage between an inlet "
            f"{_mm(line.inlet_width)} wide and the exit. Lengthen the wheel."
        )


def refuse_blocked_exit(line: Any, suffix: str) -> None:
    if line.edge_coefficient >= 1:
        wheel = numbered("wheel", suffix)
        raise NoSolutionError(
            f"{line.blades:g} blades of {_mm(line.blade_thickness)}, at {line.exit_angle:.3g} deg "
            f"from the tangent, would fill the wheel's exit. Thin them, or reduce {wheel}.blades "
            f"or {wheel}.tip_ratio."
        )


def refuse_vanes(ring: VaneRing, angle: float, suffix: str) -> None:
    """Refuse vanes to which the Zweifel number gives no chord."""
    nozzle = numbered("nozzle", suffix)
    if ring.loading <= 0:
        raise NoSolutionError(
            f"The vanes would have no chord: the gas leaves them at {angle:.3g} deg, which is no "
            f"nearer the tangent than {nozzle}.inlet_angle. Raise that, or the nozzle's height."
        )
    if ring.stagger <= 0:
        raise NoSolutionError(
            f"The vanes cannot be laid out: the gas leaves them only {angle:.2g} deg from the "
            f"tangent, which makes their stagger {ring.stagger / DEGREE:.2g} deg. Lower the "
            f"nozzle's height, or raise {nozzle}.stagger_offset."
        )


def choked_ring(height: float, suffix: str) -> NoSolutionError:
    return NoSolutionError(
        f"The nozzle ring chokes: {numbered('nozzle.height', suffix)} is {_mm(height)}, and the "
        "gas would cross it faster than sound. Raise it, or its ratio."
    )


def choked_gap(suffix: str) -> NoSolutionError:
    return NoSolutionError(
        "The gas would enter the wheel radially at the speed of sound, which is not modelled. "
        f"Raise {numbered('wheel.inlet_width', suffix)}, or lower "
        f"{numbered('nozzle.throat_angle', suffix)}."
    )


def choked_annulus(diameter: float, suffix: str) -> NoSolutionError:
    wheel = numbered("wheel", suffix)
    return NoSolutionError(
        f"The exit of a wheel of about {_mm(diameter)} cannot pass the flow: it would leave faster "
        f"than sound. Enlarge the wheel, raise {wheel}.tip_ratio or lower {wheel}.hub_ratio."
    )


def refuse_forward_exit(relative_swirl: float, suffix: str) -> None:
    if relative_swirl <= 0:
        raise NoSolutionError(
            "The gas cannot leave with more swirl than the blades' own speed. Lower "
            f"{numbered('wheel.swirl_ratio', suffix)}."
        )


def refuse_pumping(velocity_ratio: float, suffix: str) -> None:
    raise NoSolutionError(
        f"{turbine_called(suffix)} passes no gas: at a velocity ratio of {velocity_ratio:.3g} its "
        f"wheel pumps against the flow. Lower {numbered('rotor.speed', suffix)}, or raise the "
        "pressure ratio."
    )


def refuse_powerless(efficiency: float, velocity_ratio: float, suffix: str) -> None:
    if efficiency <= 0:
        raise NoSolutionError(
            f"{turbine_called(suffix)} gives no power: at a velocity ratio of "
            f"{velocity_ratio:.3g} its losses take the whole head. The best ratio is near 0.7: "
            "change the wheel's speed or size, or the pressure ratio."
        )
