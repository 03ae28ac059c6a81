"""Starting values for the freed inputs of a turbine."""

from collections.abc import Iterator
from math import pi, sqrt

from cryocycle.core.names import Specification
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO
from cryocycle.unitmodels.radial_turbine import geometry
from cryocycle.unitmodels.radial_turbine.defaults import DEFAULTS

#: A usual turbine's inlet blade height over its diameter.
_WIDTH_RATIO = 0.035


def estimates(spec: Specification) -> Iterator[dict[str, float]]:
    """An ordinary duty, with a flow and dimensions that are in proportion to those given."""
    for pressure_ratio, warming in ((3.0, 1.0), (1.5, 2.0), (6.0, 0.6)):
        yield _in_proportion(spec, _duty(spec, pressure_ratio, warming))


def _duty(spec: Specification, pressure_ratio: float, warming: float) -> dict[str, float]:
    fluid, values = get_fluid(spec.fluid), {**spec.inputs, **spec.targets}
    ratio = values.get("turbine.pressure_ratio", pressure_ratio)
    supply = values.get("supply.pressure", ratio * values.get("exhaust.pressure", 1.5e5))
    cold = values.get("exhaust.temperature", max(fluid.critical_temperature, 20.0))
    return {
        "supply.pressure": supply,
        "exhaust.pressure": supply / ratio,
        "supply.temperature": cold * (1 + warming * (ratio**0.3 - 1)),
        "turbine.efficiency": 0.75,
        **values,
    }


def _in_proportion(spec: Specification, values: dict[str, float]) -> dict[str, float]:
    fluid = get_fluid(spec.fluid)
    inlet = fluid.state(
        pressure=values["supply.pressure"], temperature=values["supply.temperature"]
    )
    ideal = fluid.state(pressure=values["exhaust.pressure"], entropy=inlet.entropy)
    head = inlet.enthalpy - ideal.enthalpy
    tip = values.get("wheel.tip_ratio", DEFAULTS["tip_ratio"])
    proportions = {
        "nozzle.height": DEFAULTS["nozzle_height_ratio"] * _WIDTH_RATIO,
        "wheel.blade_thickness": DEFAULTS["blade_thickness_ratio"],
        "diffuser.exit_diameter": DEFAULTS["exit_diameter_ratio"] * tip,
        "wheel.shroud_clearance": DEFAULTS["shroud_clearance_ratio"] * tip / 2,
        "wheel.diameter": 1.0,
    }
    specific_diameter = values.get("wheel.specific_diameter", DEFAULTS["specific_diameter"])
    diameter_at_unit_flow = specific_diameter * geometry.diameter_scale(head, 1.2 / ideal.density)

    # A written dimension bounds the flows that solve, so it guides the start before a target does.
    diameters = [values[name] / ratio for name, ratio in proportions.items() if name in values]
    if "supply.flow" in values:
        flow = values["supply.flow"]
    elif diameters:
        flow = (diameters[0] / diameter_at_unit_flow) ** 2
    else:
        flow = values.get("turbine.power", 1e3) / (values["turbine.efficiency"] * head)
    diameter = diameter_at_unit_flow * sqrt(flow)
    found = {name: ratio * diameter for name, ratio in proportions.items()}
    speed = BEST_VELOCITY_RATIO * sqrt(2 * head) / (pi * values.get("wheel.diameter", diameter))
    found |= {"rotor.speed": speed, "nozzle.throat_angle": 15.0, "wheel.exit_angle": 35.0}
    found["wheel.inlet_width"] = _WIDTH_RATIO * diameter
    return {**found, "supply.flow": flow, **values}
