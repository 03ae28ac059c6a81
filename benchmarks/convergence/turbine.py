"""Radial turbines, judged by Ghosh's (2010) method written out again on CoolProp.

The envelope: any of the five real fluids; exhaust at 0.5 to 20 bar (neon from 0.9 bar); pressure
ratio 1.1 to 30, with the supply at most 10 MPa; supply from 1.05 times the critical temperature
to 400 K; 0.1 g/s to 10 kg/s; efficiency 0.5 to 0.92; specific speed 0.2 to 0.8; velocity ratio
0.55 to 0.75; 11 to 35 vanes; throat circle 1.04 to 1.2 wheel diameters. Half of the cases also
give the blade thickness, nozzle height and diffuser exit, each within a factor of 2 of its
ideal-gas proportion, so that some choke or are blocked.
"""

from collections.abc import Callable, Mapping
from math import atan, cos, degrees, hypot, pi, radians, sin, sqrt, tan
from typing import Any, NamedTuple

import CoolProp.CoolProp as coolprop
import numpy as np
from scipy.optimize import brentq

from benchmarks.convergence.frame import Draw, Judgement, compare, log_uniform

MODEL, COUNT, TARGET = "turbine", 300, 0.99
FLUIDS = {
    "helium": "Helium",
    "hydrogen": "Hydrogen",
    "parahydrogen": "ParaHydrogen",
    "nitrogen": "Nitrogen",
    "neon": "Neon",
}
_TOLERANCE = 1e-4


def draw(generator: np.random.Generator) -> Draw:
    name = str(generator.choice(list(FLUIDS)))
    fluid = coolprop.AbstractState("HEOS", FLUIDS[name])
    exhaust = log_uniform(generator, 0.9e5 if name == "neon" else 0.5e5, 20e5)
    ratio = log_uniform(generator, 1.1, min(30, 10e6 / exhaust))
    temperature = log_uniform(generator, 1.05 * fluid.T_critical(), 400)
    flow, speed = log_uniform(generator, 1e-4, 10), generator.uniform(0.2, 0.8)
    diameter = generator.uniform(0.55, 0.75) * sqrt(8) / speed
    values = {
        "supply.pressure": exhaust * ratio,
        "supply.temperature": temperature,
        "supply.flow": flow,
        "exhaust.pressure": exhaust,
        "turbine.efficiency": generator.uniform(0.5, 0.92),
        "wheel.specific_speed": speed,
        "wheel.specific_diameter": diameter,
        "nozzle.vanes": int(generator.integers(11, 36)),
        "nozzle.throat_diameter_ratio": generator.uniform(1.04, 1.2),
    }
    if generator.random() < 0.5:
        gas_constant, cooling = fluid.gas_constant() / fluid.molar_mass(), ratio**-0.33
        head = 3 * gas_constant * temperature * (1 - cooling)
        size = diameter * sqrt(flow * gas_constant * temperature * cooling / exhaust) / head**0.25
        shares = {
            "wheel.blade_thickness": 0.0375,
            "nozzle.height": 0.06 / sqrt(ratio),
            "diffuser.exit_diameter": 1.2,
        }
        values |= {n: share * size * log_uniform(generator, 0.5, 2) for n, share in shares.items()}
    return Draw(name, values)


class _Impossible(Exception):
    """No turbine exists for these inputs."""


class _Point(NamedTuple):
    pressure: float
    temperature: float
    density: float
    enthalpy: float
    entropy: float
    sound_speed: float


class _Properties:
    def __init__(self, name: str) -> None:
        self._state = coolprop.AbstractState("HEOS", FLUIDS[name])

    def at(self, pressure: float, key: int, number: float) -> _Point:
        state = self._state
        try:
            state.update(*coolprop.generate_update_pair(coolprop.iP, pressure, key, number))
        except ValueError as error:
            raise _Impossible(f"a state is out of range: {error}") from error
        if state.T() < state.Tmin():
            raise _Impossible("a state is below the triple or lambda point")
        wet = state.phase() == coolprop.iphase_twophase
        sound = (state.saturated_vapor_keyed_output if wet else state.keyed_output)(
            coolprop.ispeed_sound
        )
        return _Point(pressure, state.T(), state.rhomass(), state.hmass(), state.smass(), sound)

    def expand(self, start: _Point, surplus: Callable[[_Point], float], what: str) -> _Point:
        """The first point down the isentrope at which ``surplus`` reaches zero."""

        def on_isentrope(pressure: float) -> _Point:
            return self.at(pressure, coolprop.iSmass, start.entropy)

        high, factor = start.pressure, 0.97
        while high > 1e-3 * start.pressure:
            try:
                reached = surplus(on_isentrope(high * factor)) > 0
            except _Impossible:
                if (factor := sqrt(factor)) > 0.9999:
                    break
                continue
            if reached:
                return on_isentrope(
                    brentq(lambda p: surplus(on_isentrope(p)), high * factor, high, rtol=1e-12)
                )
            high *= factor
        raise _Impossible(f"no state in range serves as the {what}")


def design(fluid: str, given: Mapping[str, Any]) -> dict[str, float]:
    """The principal results, with each station found by its pressure. Needs every drawn input."""
    gas = _Properties(fluid)
    flow, low = given["supply.flow"], given["exhaust.pressure"]
    inlet = gas.at(given["supply.pressure"], coolprop.iT, given["supply.temperature"])
    drop = inlet.enthalpy - gas.at(low, coolprop.iSmass, inlet.entropy).enthalpy
    total = inlet.enthalpy - given["turbine.efficiency"] * drop

    def velocity(at_rest: float, point: _Point) -> float:
        return sqrt(2 * max(at_rest - point.enthalpy, 0))

    def wheel(point: _Point) -> tuple[float, float, float]:
        root, head = sqrt(flow / point.density), 1.03 * drop
        diameter = given["wheel.specific_diameter"] * root / head**0.25
        thickness = given.get("wheel.blade_thickness", 0.0375 * diameter)
        return given["wheel.specific_speed"] * head**0.75 / root, diameter, thickness

    def exit_surplus(point: _Point) -> float:
        omega, diameter, thickness = wheel(point)
        tip, hub, axial = 0.676 * diameter, 0.676 * 0.425 * diameter, velocity(total, point)
        blocked = 5 * thickness * (tip - hub) * hypot(axial, omega * (tip + hub) / 4)
        return axial * pi / 4 * (tip**2 - hub**2) - blocked - flow / point.density

    exhaust, leaving = gas.at(low, coolprop.iHmass, total), 0.0
    for _ in range(200):
        outlet = gas.expand(_stagnation(gas, exhaust, total), exit_surplus, "wheel exit")
        omega, diameter, thickness = wheel(outlet)
        area = pi / 4 * given.get("diffuser.exit_diameter", 1.75 * 0.676 * diameter) ** 2
        before = leaving
        leaving = _leaving(gas, low, total, flow / area)
        exhaust = gas.at(low, coolprop.iHmass, total - leaving**2 / 2)
        if abs(leaving - before) < 1e-6 * leaving:
            break

    tip_speed, axial = omega * diameter / 2, velocity(total, outlet)
    kinetic = (tip_speed**2 + axial**2) / 2
    ideal = gas.expand(inlet, lambda s: inlet.enthalpy - s.enthalpy - kinetic / 0.93, "wheel inlet")
    entering = gas.at(ideal.pressure, coolprop.iHmass, inlet.enthalpy - kinetic)
    width = flow / ((pi * diameter - 10 * thickness) * entering.density * axial)

    circle = given["nozzle.throat_diameter_ratio"] * diameter
    swirl, height = tip_speed * diameter / circle, given.get("nozzle.height", 0.885 * width)
    radial_total = inlet.enthalpy - swirl**2 / 2
    throat = gas.expand(
        _stagnation(gas, entering, radial_total),
        lambda s: s.density * velocity(radial_total, s) * pi * circle * height - flow,
        "nozzle throat",
    )
    radial = velocity(radial_total, throat)
    jet, angle, vanes = hypot(radial, swirl), atan(radial / swirl), given["nozzle.vanes"]
    opening = flow / (vanes * height * throat.density * jet)
    bore = sqrt(circle**2 + opening**2 - 2 * opening * circle * cos(angle))
    before, after = 1 / tan(radians(78)), 1 / tan(angle)
    stagger = atan(2 / (before + after)) - radians(4)
    if stagger <= 0 or after <= before:
        raise _Impossible(f"no vane gives a jet at {degrees(angle):.3g} deg")
    return {
        "turbine.power": flow * (inlet.enthalpy - total),
        "rotor.speed": omega / (2 * pi),
        "wheel.diameter": diameter,
        "wheel.inlet_width": width,
        "wheel.inlet_mach": sqrt(2 * kinetic) / entering.sound_speed,
        "wheel.exit_pressure": outlet.pressure,
        "wheel.exit_mach": hypot(axial, 0.676 * tip_speed) / outlet.sound_speed,
        "nozzle.throat_mach": jet / throat.sound_speed,
        "nozzle.throat_width": opening,
        "nozzle.bore": bore,
        "nozzle.chord": 2 * pi * bore / vanes * (after - before) * sin(angle) ** 2
        / (0.9 * sin(stagger)),
        "diffuser.exit_velocity": leaving,
    }  # fmt: skip


def _stagnation(gas: _Properties, point: _Point, enthalpy: float) -> _Point:
    """Up the isentrope to ``enthalpy``, by Newton's method with dh = dp / density."""
    for _ in range(30):
        step = (enthalpy - point.enthalpy) * point.density
        point = gas.at(point.pressure + step, coolprop.iSmass, point.entropy)
        if abs(step) < 1e-7 * point.pressure:
            break
    return point


def _leaving(gas: _Properties, pressure: float, total: float, mass_flux: float) -> float:
    """The velocity out of the diffuser, which must be subsonic."""

    def static(velocity: float) -> _Point:
        return gas.at(pressure, coolprop.iHmass, total - velocity**2 / 2)

    fastest = min(static(0).sound_speed, 2 * mass_flux / static(0).density)
    if fastest * static(fastest).density > mass_flux:
        velocity = float(brentq(lambda v: v * static(v).density - mass_flux, 0, fastest))
        if velocity < static(velocity).sound_speed:
            return velocity
    raise _Impossible("the diffuser chokes")


def judge(case: Draw, found: Mapping[str, Any] | None) -> Judgement:
    try:
        reference = design(case.fluid, case.values)
    except _Impossible as error:
        return Judgement(solvable=False, note=str(error))
    return compare(reference, found, {name: _TOLERANCE * x for name, x in reference.items()})
