"""A counterflow exchanger on floats, for starting values and for checking solutions.

A position is the fraction of the duty passed so far, from 0 at the cold end to 1 at the warm end.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError, StateError
from cryocycle.unitmodels.recuperator import laws

#: The quantities of which one specifies an exchanger.
SPECIFICATIONS = ("ua", "effectiveness", "duty", "warm_difference", "cold_difference")
#: A cross smaller than this fraction of the local temperature is rounding in a pinch of zero.
CROSS_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Side:
    """One stream at its inlet. Its pressure falls in proportion to the duty passed."""

    fluid: Any
    flow: float
    pressure: float
    enthalpy: float
    pressure_drop: float = 0.0

    @property
    def outlet_pressure(self) -> float:
        return self.pressure - self.pressure_drop

    @cached_property
    def temperature(self) -> float:
        return float(self.temperatures(0.0, 0.0))

    def conditions(self, heat: Any, travelled: Any) -> tuple[Any, Any]:
        """Pressure and enthalpy after gaining ``heat``, at the fraction ``travelled``."""
        return self.pressure - travelled * self.pressure_drop, self.enthalpy + heat / self.flow

    def temperatures(self, heat: Any, travelled: Any) -> Any:
        """The temperatures there, from tables."""
        enthalpy = self.enthalpy + heat / self.flow
        temperature = self.fluid.isobar(self.pressure).temperature(enthalpy)
        if self.pressure_drop:
            at_outlet = self.fluid.isobar(self.outlet_pressure).temperature(enthalpy)
            temperature = temperature + travelled * (at_outlet - temperature)
        return temperature

    def heat_to_reach(self, temperature: float) -> float:
        """The heat gained in leaving at ``temperature``, or at the end of the fluid's range."""
        enthalpy = self.fluid.isobar(self.outlet_pressure).enthalpy(temperature)
        return self.flow * (float(enthalpy) - self.enthalpy)

    def phase_changes(self, heat: float) -> list[float]:
        """The fractions of ``heat`` after which the stream meets its bubble or dew point."""
        fractions = []
        for boundary in (self.fluid.bubble_enthalpy, self.fluid.dew_enthalpy):
            if self.outlet_pressure < self.fluid.critical_pressure:
                start = boundary(self.pressure) - self.enthalpy
                end = boundary(self.outlet_pressure) - self.enthalpy - heat / self.flow
                if start * end < 0:
                    fractions.append(start / (start - end))
        return fractions


@dataclass(frozen=True)
class Profile:
    """Both streams' temperatures along an exchanger.

    Attributes:
        core_duty: The heat that passes from stream to stream.
        duty: The heat that the hot stream loses, which is less by what is conducted axially.
    """

    exchanger: "Counterflow"
    core_duty: float
    duty: float
    positions: Any
    hot: Any
    cold: Any

    @cached_property
    def differences(self) -> Any:
        return self.hot - self.cold

    @cached_property
    def pinch(self) -> float:
        return float(self.differences.min())

    @property
    def effectiveness(self) -> float:
        return self.duty / self.exchanger.largest_duty

    @cached_property
    def ua(self) -> float:
        """The conductance that this duty needs; infinite if the temperatures touch or cross."""
        return self.conductance(np.log(self.differences)) if self.pinch > 0 else math.inf

    def conductance(self, logs: Any) -> float:
        """The conductance, were ``logs`` the logarithms of the differences."""
        duties = self.core_duty * (self.positions[1:] - self.positions[:-1])
        return float(laws.cell_conductance(duties, logs[:-1], logs[1:]).sum())

    def refuse_reversal(self, name: str) -> None:
        """Raise ``NoSolutionError`` unless the hot stream loses heat."""
        # With no duty to go by, the inlets need only agree to within the error of the tables.
        tolerance = CROSS_TOLERANCE if self.core_duty > 0 else 1e-4
        if math.isclose(hot := self.hot[-1], self.cold[0], rel_tol=tolerance):
            raise NoSolutionError(
                f"{name} has no heat to pass: both its streams reach it at {hot:.5g} K. Leave it "
                "out, or cool the hot stream less before it."
            )
        if self.duty <= 0 < self.core_duty:
            raise NoSolutionError(
                f"Axial conduction in {name} would carry {self.core_duty - self.duty:.4g} W, more "
                f"than the {self.core_duty:.4g} W that its streams exchange. Raise its resistance."
            )
        if self.duty <= 0:
            raise NoSolutionError(
                f"{name} would pass {self.duty:.4g} W, but heat must flow from its hot stream to "
                "its cold stream."
            )

    def log_differences(self, ua: float | None = None) -> Any:
        """Logarithms of the differences, with a pinch too small to compute inferred from ``ua``."""
        least = CROSS_TOLERANCE * self.cold
        logs = np.log(np.maximum(self.differences, least))
        node = np.argmin(self.differences / least)
        if ua is None or self.differences[node] > least[node] or self.conductance(logs) >= ua:
            return logs
        start = logs[node]

        def excess(log_depth: float) -> float:
            logs[node] = start - math.expm1(log_depth)
            return self.conductance(logs) - ua

        excess(brentq(excess, 0, 30) if excess(30) > 0 else 30)
        return logs


@dataclass(frozen=True)
class Counterflow:
    """Two streams in counterflow, divided into cells of equal duty."""

    hot: Side
    cold: Side
    cells: int = 50
    axial_resistance: float = math.inf

    @cached_property
    def largest_duty(self) -> float:
        """The smaller of the heats that take each stream to the other's inlet temperature."""
        return min(
            -self.hot.heat_to_reach(self.cold.temperature),
            self.cold.heat_to_reach(self.hot.temperature),
        )

    @cached_property
    def nodes(self) -> Any:
        return np.arange(self.cells + 1) / self.cells

    def profile(self, core_duty: float) -> Profile:
        """The temperatures at the nodes, from tables."""
        x = self.nodes
        hot = self.hot.temperatures(-core_duty * (1 - x), 1 - x)
        cold = self.cold.temperatures(core_duty * x, x)
        return Profile(self, core_duty, self.net_duty(core_duty), x, hot, cold)

    def exact_profile(self, core_duty: float, x: Any) -> Profile:
        """The temperatures at the positions ``x``, from the equations of state."""
        hot = self.hot.conditions(-core_duty * (1 - x), 1 - x)
        cold = self.cold.conditions(core_duty * x, x)
        if self.hot.fluid is self.cold.fluid:
            # A flash costs little more for twice the states.
            temperatures = _flash(self.hot.fluid, *np.hstack([hot, cold])).reshape(2, -1)
        else:
            temperatures = _flash(self.hot.fluid, *hot), _flash(self.cold.fluid, *cold)
        ends = temperatures[1][-1], temperatures[1][0]
        duty = core_duty - laws.axial_heat(*ends, self.axial_resistance)
        return Profile(self, core_duty, float(duty), x, *temperatures)

    def net_duty(self, core_duty: float) -> float:
        """``core_duty`` less axial conduction (Fraser 2006, Eq 5.15 and 5.16)."""
        if self.axial_resistance == math.inf:
            return core_duty
        warm = float(self.cold.temperatures(core_duty, 1.0))
        return core_duty - laws.axial_heat(warm, self.cold.temperature, self.axial_resistance)

    def core_duty(self, duty: float) -> float:
        """The inverse of ``net_duty``."""
        if self.axial_resistance == math.inf:
            return duty
        span = self.cold.fluid.max_temperature / self.axial_resistance
        return brentq(lambda core: self.net_duty(core) - duty, duty - span, duty + span, xtol=1e-14)

    def solve(self, specification: str, target: float, name: str = "The exchanger") -> Profile:
        """The profile that meets one of ``SPECIFICATIONS``. Only ``ua`` rules out a cross."""
        if not self.largest_duty > 0:
            raise NoSolutionError(
                f"{name} can pass no heat: its hot stream enters at {self.hot.temperature:.5g} K "
                f"and its cold stream at {self.cold.temperature:.5g} K."
            )
        if specification == "ua":
            return self._rate(target)
        duties = {
            "duty": lambda: target,
            "effectiveness": lambda: target * self.largest_duty,
            "warm_difference": lambda: self.cold.heat_to_reach(self.hot.temperature - target),
            "cold_difference": lambda: -self.hot.heat_to_reach(self.cold.temperature + target),
        }
        return self.profile(self.core_duty(duties[specification]()))

    def _rate(self, ua: float) -> Profile:
        limit = self.largest_duty
        if self.profile(limit * (1 - 1e-9)).pinch <= 0:
            if (idle := self.profile(0.0)).pinch <= 0:
                return idle
            limit = brentq(lambda q: self.profile(q).pinch, 0, limit, xtol=1e-12 * limit)

        # Against the logit of the duty, ln UA is a straight line when the flows are balanced.
        def profile(logit: float) -> Profile:
            return self.profile(limit / (1 + math.exp(-logit)))

        def excess(logit: float) -> float:
            return math.log(min(profile(logit).ua / ua, 1e30))

        if ua <= 0 or excess(-30) >= 0:
            return profile(-30)
        return profile(18 if excess(18) <= 0 else brentq(excess, -30, 18, xtol=1e-7))

    def survey(self, core_duty: float) -> Profile:
        """The exact profile at the nodes, between them, at phase changes and round its pinch."""
        steps = self.cells * max(2, math.ceil(200 / self.cells))
        kinks = [1 - fraction for fraction in self.hot.phase_changes(-core_duty)]
        kinks += self.cold.phase_changes(core_duty)
        x = np.union1d(np.arange(steps + 1) / steps, kinks)
        profile = self.exact_profile(core_duty, x)
        # A point hides a cross only if the curve bends there by about as much as it has to spare.
        gap = profile.differences
        bends = np.flatnonzero(np.abs(np.diff(gap, 2)) > np.minimum(gap[:-2], gap[2:]) / 4) + 1
        if (least := int(np.argmin(gap))) not in (0, len(x) - 1):
            bends = np.append(bends, least)
        if len(bends) == 0:
            return profile
        closer = np.linspace(x[bends - 1], x[bends + 1], 17).ravel()
        return self.exact_profile(core_duty, np.union1d(x, closer))

    def examine(self, duty: float, name: str) -> Profile:
        """The exact profile at the nodes for a net ``duty``, which is refused if it crosses."""
        rough = self.solve("duty", duty, name)
        rough.refuse_reversal(name)
        try:
            survey = self.survey(rough.core_duty)
        except StateError:
            # A duty far too large also takes a stream out of range, but the cross is the cause.
            self.refuse_cross(rough, name)
            raise
        self.refuse_cross(survey, name)
        return self.exact_profile(rough.core_duty, self.nodes)

    def refuse_cross(self, profile: Profile, name: str) -> None:
        """Raise ``NoSolutionError``, naming the place, if the streams' temperatures cross."""
        if not crosses(profile):
            return
        i = int(np.argmin(profile.differences))
        ends = {0.0: "at its cold end", 1.0: "at its warm end"}
        inside = f"inside it, {100 * profile.positions[i]:.1f} % of the duty from the cold end"
        raise NoSolutionError(
            f"The temperatures in {name} cross {ends.get(profile.positions[i], inside)}: the hot "
            f"stream is at {profile.hot[i]:.5g} K and the cold stream at {profile.cold[i]:.5g} K, "
            f"a difference of {profile.pinch:.3g} K. Ask less of it, or change the flows."
        )


def _flash(fluid: Any, pressure: Any, enthalpy: Any) -> Any:
    return fluid.states(pressure=pressure, enthalpy=enthalpy).temperature


def crosses(profile: Profile) -> bool:
    """Whether the hot stream is anywhere colder than the cold stream."""
    return bool(np.any(profile.differences < -CROSS_TOLERANCE * profile.cold))


def duty_error(survey: Profile, ua: float, tolerance: float) -> float:
    """How far the duty of ``survey`` is from the one that ``ua`` gives with unlimited cells.

    The result is ``tolerance`` times a power of two, at least 1, and at least the error.
    """
    x, duty = survey.positions, survey.core_duty
    # More duty narrows each difference, by the slopes of both streams' temperatures.
    apart = np.concatenate([[True], np.diff(x) > 1e-9])
    hot_slope, cold_slope = (
        np.interp(x, x[apart], np.gradient(side[apart], x[apart] * duty))
        for side in (survey.hot, survey.cold)
    )
    narrowing = np.abs(hot_slope) * (1 - x) + np.abs(cold_slope) * x

    def conductance(change: float) -> float:
        differences = survey.differences - change * narrowing
        if differences.min() <= 0:
            return math.inf
        return survey.conductance(np.log(differences)) * (1 + change / duty)

    error = tolerance
    while error < duty and not conductance(-error) <= ua <= conductance(error):
        error *= 2
    return error
