"""The outlets of an exchanger that stands alone, from its inlets and its one specification."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.properties.para_tables import ParaIsobars
from cryocycle.properties.tables import property_table
from cryocycle.unitmodels.base import fixed_enthalpy, suggest
from cryocycle.unitmodels.exchanger.composite import Curves, Pass
from cryocycle.unitmodels.exchanger.conversion import leaving_fraction
from cryocycle.unitmodels.exchanger.profile import SIDES

_SPECIFICATIONS = ("duty", "effectiveness", "warm_difference", "cold_difference", "pinch", "ua")
#: A core is first taken to have this UA over the least of its flows times their gas constants.
_FIRST_CONDUCTANCE = 25.0


class _Stream:
    """One pass on the property tables."""

    def __init__(self, unit: Any, name: str) -> None:
        self.inlet, self.outlet = inlet, outlet = unit.ends(name)
        inlet.estimate()
        drop = unit.pressure_drop[unit.now, name]
        if outlet.pressure.fixed:
            suggest(drop, inlet.pressure.value - outlet.pressure.value)
        self.flow, self.pressure = inlet.flow_mass.value, inlet.pressure.value - drop.value
        if not (self.flow > 0 and self.pressure > 0):
            raise NoSolutionError(
                f"The pass {name} of {unit.local_name} needs a flow, and a pressure drop below its "
                "inlet pressure."
            )
        self.table = property_table(inlet.params.fluid)
        self.isobar: Any = self.table.at(np.array(self.pressure))
        self.conversion = unit.component(f"{name}_conversion")
        if self.conversion is not None:
            if outlet.para_fraction.value is None or self.conversion.catalyst is None:
                suggest(outlet.para_fraction, inlet.para_fraction.value)
            self.isobar = ParaIsobars(np.array(self.pressure), outlet.para_fraction.value)
        self.fixed: Any = fixed_enthalpy(outlet, self.pressure)

    def gain(self, enthalpy: float) -> float:
        return float(self.flow * (enthalpy - self.inlet.enth_mass.value))

    def as_pass(self, enthalpy: float, is_hot: bool) -> Pass:
        order = slice(None, None, -1 if is_hot else 1)
        pressures = (self.inlet.pressure.value, self.pressure)[order]
        enthalpies = (self.inlet.enth_mass.value, enthalpy)[order]
        ends = np.array([self.flow]), np.array([pressures]), np.array([enthalpies])
        if self.conversion is not None:
            return self.conversion.on_floats(ends, ParaIsobars)
        return Pass(self.table, *ends)


class _Rating:
    def __init__(self, unit: Any) -> None:
        self.unit, self.streams = unit, {name: _Stream(unit, name) for name in unit.passes}
        inlets = [stream.inlet.temperature.value for stream in self.streams.values()]
        self.coldest, self.warmest = min(inlets), max(inlets)
        self.tied = {side: unit.tied(side) for side in SIDES}
        for side in SIDES:
            loose = [n for n in unit.config[side] if n not in self.tied[side]]
            unknown = [name for name in loose if self.streams[name].fixed is None]
            if len(unknown) + bool(self.tied[side]) > 1:
                raise NoSolutionError(f"Fix the temperature of {unit.name}.{unknown[-1]}_out.")
            self.tied[side] = self.tied[side] or unknown or loose[-1:]

    def outlets(self, side: str, gain: float) -> dict[str, float]:
        """The enthalpy at which each pass of a side leaves, when together they gain this heat."""
        streams, tied = self.streams, self.tied[side]
        found = {n: streams[n].fixed for n in self.unit.config[side] if n not in tied}
        gain -= sum(streams[name].gain(enthalpy) for name, enthalpy in found.items())

        def at(temperature: float) -> dict[str, float]:
            return {name: float(streams[name].isobar.enthalpy(temperature)) for name in tied}

        def excess(temperature: float) -> float:
            return sum(streams[name].gain(h) for name, h in at(temperature).items()) - gain

        ends = -self.warmest, 3 * self.warmest
        bracketed = excess(ends[0]) < 0 < excess(ends[1])
        leaving = at(brentq(excess, *ends, xtol=1e-13, disp=False) if bracketed else ends[gain > 0])
        leaving[tied[0]] += (
            gain - sum(streams[name].gain(h) for name, h in leaving.items())
        ) / streams[tied[0]].flow
        return found | leaving

    def ports(self, duty: float) -> dict[str, float]:
        leak = self.unit.heat_leak[self.unit.now].value
        return self.outlets("hot", -duty) | self.outlets("cold", duty + leak)

    def conducted(self, duty: float) -> float:
        if not self.unit.config.has_axial_conduction:
            return 0.0
        cold = {name: self.streams[name] for name in self.unit.config.cold}
        leaving = self.outlets("cold", duty)
        span = max(float(s.isobar.temperature(leaving[n])) for n, s in cold.items()) - self.coldest
        return float(span / self.unit.axial_resistance[self.unit.now].value)

    def curves(self, duty: float) -> Curves:
        leaving = self.ports(duty + self.conducted(duty))
        hot, cold = (
            [self.streams[n].as_pass(leaving[n], side == "hot") for n in self.unit.config[side]]
            for side in SIDES
        )
        return Curves(hot, cold, 81, np.array([self.warmest / self.coldest]))

    def largest_duty(self) -> float:
        def heat(side: str, temperature: float) -> float:
            streams = [self.streams[name] for name in self.unit.config[side]]
            return sum(abs(s.gain(s.isobar.enthalpy(temperature))) for s in streams)

        return min(heat("hot", self.coldest), heat("cold", self.warmest))

    def shortfall(self) -> Callable[[float], float]:
        """A function of the duty that falls through zero where the specification is met."""
        unit = self.unit
        for side, sign in (("hot", 1), ("cold", -1)):
            for name in self.tied[side]:
                if (wanted := self.streams[name].fixed) is not None:
                    return lambda duty: sign * (self.ports(duty)[name] - wanted)
        variables = {
            k: v[unit.now] for k in _SPECIFICATIONS if (v := unit.component(k)) is not None
        }
        key = next((key for key, variable in variables.items() if variable.fixed), "ua")
        if (target := variables[key].value) is None:
            raise NoSolutionError(f"Fix one of {', '.join(variables)} on {unit.name}.")

        def spare_pinch(duty: float) -> float:
            curves = self.curves(duty)
            mean = unit.mean_difference(duty + self.conducted(duty), target)
            return float((curves.pinch - curves.pinch_for(np.array([mean])))[0])

        functions: dict[str, Callable[[float], float]] = {
            "duty": lambda duty: target - duty,
            "effectiveness": lambda duty: target * self.largest_duty() - duty,
            "warm_difference": lambda duty: self.curves(duty).difference[0, -1] - target,
            "cold_difference": lambda duty: self.curves(duty).difference[0, 0] - target,
            "pinch": lambda duty: self.curves(duty).pinch[0] - target,
            "ua": spare_pinch,
        }
        return functions[key]


def estimate_outlets(unit: Any) -> None:
    """Set the outlet states of a ``MultiStreamExchanger``, and its axial conduction."""
    # The outlets depend on their para fractions, and those on the outlets.
    for _ in range(20):
        if _rate(unit) < 1e-5:
            return


def match_core(unit: Any, estimate: Callable[[bool], None]) -> None:
    """Estimate a unit until its UA and drops are those of its core. A free length is sized.

    ``estimate`` does so once, and is told whether the present UA is the specification.
    """
    core, ua = unit.core, unit.ua[unit.now]
    inlets = [unit.ends(name)[0] for name in unit.passes]
    others = (unit.component(key) for key in _SPECIFICATIONS[:-1])
    outlets = [unit.ends(name)[1] for side in SIDES for name in unit.tied(side)]
    has_ua = not (
        any(variable is not None and variable[unit.now].fixed for variable in others)
        or any(outlet.temperature.fixed or outlet.enth_mass.fixed for outlet in outlets)
    )
    if ua.value is None:
        capacity = min((s.flow_mass.value or 0) * s.params.fluid.gas_constant for s in inlets)
        ua.set_value(_FIRST_CONDUCTANCE * capacity)
    before = [math.inf] * (2 + len(inlets))
    for _ in range(20):
        estimate(has_ua)
        if not core.length.fixed:
            suggest(core.length, core.length.value * ua.value / evaluate(core.rated_ua))
        found = [
            evaluate(x) for x in (core.rated_ua, core.rated_factor, *core.rated_drops.values())
        ]
        if np.allclose(before, found, rtol=1e-3, atol=0):
            return
        rated = (ua, core.conduction_factor, *unit.pressure_drop.values())
        for variable, number in zip(rated, before := found, strict=True):
            suggest(variable, number)


def _rate(unit: Any) -> float:
    """Rate the unit, and return the greatest change in the para fraction of an outlet."""
    rating = _Rating(unit)
    shortfall, most = rating.shortfall(), 2 * rating.largest_duty()
    if not (most > 0 and shortfall(1e-9 * most) > 0):
        raise NoSolutionError(
            f"{unit.local_name} can pass no heat as specified: its inlets are between "
            f"{rating.coldest:.5g} and {rating.warmest:.5g} K. Check which passes are hot."
        )
    duty = most if shortfall(most) > 0 else brentq(shortfall, 1e-9 * most, most, rtol=1e-10)
    change = 0.0
    for name, enthalpy in rating.ports(duty).items():
        stream, is_hot = rating.streams[name], name in unit.config.hot
        if name in unit.config.catalyst:
            leaving = leaving_fraction(stream.as_pass(enthalpy, is_hot), is_hot)[0]
            change = max(change, abs(leaving - stream.outlet.para_fraction.value))
            suggest(stream.outlet.para_fraction, leaving)
        stream.outlet.assign(flow_mass=stream.flow, pressure=stream.pressure, enthalpy=enthalpy)
    suggest(unit.duty[unit.now], duty)
    if unit.config.has_axial_conduction:
        suggest(unit.axial_heat[unit.now], rating.conducted(duty))
    return float(change)
