"""A ``flowsheet`` case of two-stream exchangers, translated unit for unit into TESPy."""

import logging
from collections.abc import Mapping
from typing import Any

from tespy import components
from tespy.connections import Connection, Ref
from tespy.networks import Network

from benchmarks.convergence.plants.streams import Stream, saturation
from benchmarks.convergence.plants.tables import Table, listed, passes, paths, units_of
from benchmarks.speed.tespy_brayton import SETTINGS

# It warns of the rise in pressure through the unit that stands for a cooled compressor.
logging.getLogger("TESPyLogger").setLevel(logging.CRITICAL)

#: TESPy's names for ours.
_PARAMETERS = {
    "flow": "m",
    "pressure": "p",
    "temperature": "T",
    "ua": "UA",
    "effectiveness": "eff_max",
    "efficiency": "eta_s",
    "duty": "Q",
    "pressure_drop": "dp",
    "cells": "num_sections",
}


def _component(name: str, unit: Table) -> Any:
    kind = unit["type"]
    if kind == "splitter":
        return components.Splitter(name, num_out=len(unit["outlet"]))
    if kind == "mixer":
        return components.Merge(name, num_in=len(unit["inlet"]))
    if kind == "exchanger":
        return components.SectionedHeatExchanger(name, dp1=0, dp2=0)
    if kind in ("load", "cooler"):
        return components.SimpleHeatExchanger(name, dp=0)
    if "isothermal_efficiency" in unit:
        # TESPy has no cooled compressor. This unit lets its outlet have any state.
        return components.SimpleHeatExchanger(name)
    classes = {"turbine": "Turbine", "compressor": "Compressor", "valve": "Valve"}
    return getattr(components, classes.get(kind, "DropletSeparator"))(name)


class TespyFlowsheet:
    """The network of a case of one fluid, with its ``given`` values in SI."""

    def __init__(self, case: Table, given: Mapping[str, Any]) -> None:
        self.network, self._fluid, self._units = (
            Network(iterinfo=False),
            case["fluid"],
            units_of(case),
        )
        self._parts = {name: _component(name, unit) for name, unit in self._units.items()}
        sources: dict[str, Any] = {}
        targets: dict[str, Any] = {}
        for name, unit in self._units.items():
            inlets, outlets = ([n for path in paths(unit) for n in path[i]] for i in (0, 1))
            if unit["type"] == "separator":
                outlets.reverse()
            targets |= {n: (self._parts[name], f"in{i}") for i, n in enumerate(inlets, 1)}
            sources |= {n: (self._parts[name], f"out{i}") for i, n in enumerate(outlets, 1)}
        self._closing = {}
        if set(sources) == set(targets):
            closer, cut = components.CycleCloser("closer"), next(iter(sources))
            self._closing[cut] = Connection(*sources[cut], closer, "in1")
            sources[cut] = (closer, "out1")
        self.streams = {
            name: Connection(
                *(sources.get(name) or (components.Source(name), "out1")),
                *(targets.get(name) or (components.Sink(name), "in1")),
                label=name,
            )
            for name in sources | targets
        }
        self.network.add_conns(*self.streams.values(), *self._closing.values())
        for name in [name for name in targets if name not in sources] or [next(iter(sources))]:
            self.streams[name].set_attr(fluid={self._fluid: 1})
        self._by_effectiveness = any(name.endswith(".effectiveness") for name in given)
        self.give(given)

    def give(self, values: Mapping[str, Any]) -> None:
        for path, value in values.items():
            name, key, *stream = path.split(".")
            if key == "fraction":
                whole = self.streams[listed(self._units[name]["inlet"])[0]]
                self.streams[stream[0]].set_attr(m=Ref(whole, value, 0))
            elif key == "pressure_drop" and stream:
                is_hot = stream[0] == passes(self._units[name], "hot")[0][0]
                self._parts[name].set_attr(**{"dp1" if is_hot else "dp2": value})
            elif key != "isothermal_efficiency":
                (self._parts | self.streams)[name].set_attr(**{_PARAMETERS[key]: value})

    def start_from(self, streams: Mapping[str, Stream]) -> None:
        for name, connection in (*self.streams.items(), *self._closing.items()):
            if stream := streams.get(name):
                connection.set_attr(m0=stream.flow, p0=stream.pressure, h0=stream.enthalpy)

    def solve(self, settings: Mapping[str, Any] | None = None) -> None:
        """By default with the quickest settings. Raises if TESPy does not converge."""
        # Given an effectiveness, TESPy looks inside an exchanger for a cross only afterwards.
        quickest = SETTINGS | {"skip_postprocess": not self._by_effectiveness}
        self.network.solve("design", **(quickest if settings is None else settings))
        self.network.assert_convergence()

    def stream(self, name: str) -> Stream:
        found = self.streams[name]
        return Stream(self._fluid, found.m.val_SI, found.p.val_SI, found.h.val_SI)

    def __getitem__(self, path: str) -> float:
        name, key = path.split(".")
        return getattr(self.stream(name), key)

    def values(self) -> dict[str, float]:
        """Each stream's state, as the judge reads it."""
        values: dict[str, float] = {}
        for name in self.streams:
            stream = self.stream(name)
            values |= {
                f"{name}.{key}": self[f"{name}.{key}"]
                for key in ("flow", "pressure", "temperature")
            }
            line = saturation(stream.fluid, stream.pressure)
            if line and -1e-6 < (quality := line.quality(stream.enthalpy)) < 1 + 1e-6:
                values[f"{name}.quality"] = min(max(quality, 0), 1)
        return values
