"""A plant under construction: units and the states between them, added from the cold end up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from scipy.optimize import brentq

from benchmarks.convergence.plants.streams import Stream, enthalpy_at
from benchmarks.convergence.plants.units import curves

_MOST_PASSES = 5
_NODES = 7


class Infeasible(ValueError):
    """These states make no plant. CoolProp's own refusals are ValueErrors too."""


def require(condition: object) -> None:
    if not condition:
        raise Infeasible


@dataclass
class Plant:
    """The units so far, and the streams that cross the level which construction has reached.

    Attributes:
        closest: The least temperature difference in an exchanger, over the temperature.
        drops: The pressure drop of a hot and of a cold pass, over its pressure.
        hot: The streams that come down to this level, by the letter of their column.
        cold: Those that go up from it.
    """

    closest: float
    drops: tuple[float, float]
    units: dict[str, dict[str, Any]] = field(default_factory=dict)
    streams: dict[str, Stream] = field(default_factory=dict)
    hot: dict[str, str] = field(default_factory=dict)
    cold: dict[str, str] = field(default_factory=dict)

    def copy(self) -> Plant:
        parts = (self.units, self.streams, self.hot, self.cold)
        return Plant(self.closest, self.drops, *map(dict, parts))

    def __getitem__(self, name: str) -> Stream:
        return self.streams[name]

    @property
    def level(self) -> float:
        """The temperature of the first hot stream."""
        return self[next(iter(self.hot.values()))].temperature

    def named(self, kind: str) -> list[str]:
        return [name for name, unit in self.units.items() if unit["type"] == kind]

    def stream(self, column: str, state: Stream) -> str:
        name = f"{column}{sum(name[0] == column for name in self.streams) + 1}"
        self.streams[name] = state
        return name

    def unit(self, kind: str, **table: Any) -> str:
        name = f"{'hx' if kind == 'exchanger' else kind}{len(self.named(kind)) + 1}"
        self.units[name] = {"type": kind, **table}
        return name

    def through(self, kind: str, inlet: str, column: str, state: Stream, **table: Any) -> str:
        """Add a unit after ``inlet``, and return its outlet."""
        outlet = self.stream(column, state)
        self.unit(kind, inlet=inlet, outlet=outlet, **table)
        return outlet

    def expand(self, inlet: str, pressure: float, efficiency: float) -> str:
        require(self[inlet].pressure > 1.1 * pressure)
        return self.through("turbine", inlet, "t", self[inlet].expanded(pressure, efficiency))

    def throttle(self, inlet: str, column: str, pressure: float) -> str:
        return self.through("valve", inlet, column, replace(self[inlet], pressure=pressure))

    def heat(self, inlet: str, column: str, rise: float) -> str:
        """A load that adds the enthalpy ``rise``."""
        state = self[inlet]
        pressure = state.pressure - self.drop(state.pressure, hot=False)
        heated = replace(state, pressure=pressure, enthalpy=state.enthalpy + rise)
        return self.through("load", inlet, column, heated)

    def mix(self, inlets: Sequence[str], column: str) -> str:
        if len(inlets) == 1:
            return inlets[0]
        flow = sum(self[name].flow for name in inlets)
        enthalpy = sum(self[name].flow * self[name].enthalpy for name in inlets) / flow
        outlet = self.stream(column, replace(self[inlets[0]], flow=flow, enthalpy=enthalpy))
        self.unit("mixer", inlet=list(inlets), outlet=outlet)
        return outlet

    def drop(self, pressure: float, hot: bool) -> float:
        return float(f"{pressure * self.drops[0 if hot else 1]:.2g}")

    def upstream(self, pressure: float, exchangers: int) -> float:
        """The pressure of a hot stream so many exchangers further up."""
        for _ in range(exchangers):
            pressure += self.drop(pressure, hot=True)
        return pressure

    def recuperate(self, temperature: float, lag: float = 0.0) -> None:
        """Add an exchanger between all the streams, whose hot ones enter at ``temperature``."""
        self.exchange(self.warmer(temperature), list(self.cold), lag)

    def warmer(self, temperature: float) -> dict[str, Stream]:
        """The inlet of each hot column to the next exchanger up."""
        inlets = {}
        for column, name in self.hot.items():
            pressure = self.upstream(self[name].pressure, 1)
            inlets[column] = Stream.at(self[name].fluid, self[name].flow, pressure, temperature)
        return inlets

    def exchange(self, inlets: dict[str, Stream], columns: Sequence[str], lag: float = 0.0) -> None:
        """Add an exchanger that cools ``inlets`` to the hot streams, against cold ``columns``.

        With a ``lag``, the last cold pass has an outlet of its own, short of the hot inlet by that
        fraction of the way.
        """
        require(len(inlets) + len(columns) <= _MOST_PASSES)
        outlets = [self[self.hot[column]] for column in inlets]
        duty = 0.0
        for inlet, outlet in zip(inlets.values(), outlets, strict=True):
            require(inlet.enthalpy - outlet.enthalpy > 0.01 * outlet.enthalpy_scale)
            duty += inlet.flow * (inlet.enthalpy - outlet.enthalpy)
        warmest = max(inlet.temperature for inlet in inlets.values())
        warmed = self._warmed([self[self.cold[c]] for c in columns], duty, warmest, lag)

        table: dict[str, list[str]] = {"hot": [], "cold": []}
        independent = [
            self.hot[column]
            for column, outlet in zip(inlets, outlets, strict=True)
            if abs(outlet.temperature / outlets[0].temperature - 1) > 1e-7
        ]
        for column, state in inlets.items():
            name = self.stream(column, state)
            table["hot"].append(f"{name} -> {self.hot[column]}")
            self.hot[column] = name
        for column, state in zip(columns, warmed, strict=True):
            name = self.stream(column, state)
            table["cold"].append(f"{self.cold[column]} -> {name}")
            self.cold[column] = name
        if lag and len(columns) > 1:
            independent.append(self.cold[columns[-1]])
        if independent:
            table["independent"] = independent
        found = curves(self.units[self.unit("exchanger", **table)], self.streams, _NODES)
        require(found.pinch > self._least_difference(min(s.temperature for s in outlets)))

    def _least_difference(self, temperature: float) -> float:
        return self.closest * min(temperature, 100.0)

    def _warmed(self, cold: list[Stream], duty: float, warmest: float, lag: float) -> list[Stream]:
        """The cold outlets that take up ``duty``."""

        def outlet_pressure(inlet: Stream) -> float:
            # A pass that cools as it boils has no one place on a composite of several.
            boils = inlet.quality not in (None, 1) and len(cold) > 1
            return inlet.pressure - (0 if boils else self.drop(inlet.pressure, hot=False))

        def at(inlet: Stream, temperature: float) -> Stream:
            return Stream.at(inlet.fluid, inlet.flow, outlet_pressure(inlet), temperature)

        tied, own = cold, []
        if lag and len(cold) > 1:
            *tied, last = cold
            own = [at(last, warmest - lag * (warmest - last.temperature))]
            duty -= last.flow * (own[0].enthalpy - last.enthalpy)

        def excess(temperature: float) -> float:
            ends = ((s, enthalpy_at(s.fluid, outlet_pressure(s), temperature)) for s in tied)
            return sum(s.flow * (enthalpy - s.enthalpy) for s, enthalpy in ends) - duty

        highest = warmest - self._least_difference(warmest)
        require(duty > 0 and excess(highest) > 0)
        if len(cold) == 1:
            enthalpy = cold[0].enthalpy + duty / cold[0].flow
            return [replace(cold[0], pressure=outlet_pressure(cold[0]), enthalpy=enthalpy)]
        lowest = 1.01 * max(inlet.temperature for inlet in tied)
        require(lowest < highest)
        temperature = brentq(excess, lowest, highest, xtol=1e-12)
        return [at(inlet, temperature) for inlet in tied] + own
