"""Random well-posed sets of values for a constructed plant.

The balances are linearised at the constructed states. Values are then taken in a random order, each
only if it fixes something that those before it left free, until nothing is free. A set is kept only
if no state is too sensitive to it, so it is far from singular.
"""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import null_space

from benchmarks.convergence.plants import units as physics
from benchmarks.convergence.plants.plant import Infeasible, Plant
from benchmarks.convergence.plants.streams import Stream
from benchmarks.convergence.plants.tables import fluids_of, give, passes, paths, streams_at

_STEP = 1e-5
NODES, _SLOPE_NODES = 30, 8
#: The most that a flow, pressure or enthalpy may move, relatively, for a relative change in a given
#: value. It is less for a UA or a pinch, which the number of cells changes a little.
_SENSITIVITY, _CELL_SENSITIVITY = 100.0, 10.0
_ATTEMPTS = 12
_RATINGS = ("ua", "pinch", "effectiveness", "warm_difference", "cold_difference")


def _key(name: str) -> str:
    return name.split(".")[1]


def _nudged(stream: Stream) -> list[tuple[Stream, float]]:
    """The stream with its flow, pressure and heat content each moved by a step, and the step."""
    flow, pressure = stream.flow * (1 + _STEP), stream.pressure * (1 + _STEP)
    if (quality := stream.quality) is None:
        enthalpy = stream.enthalpy + _STEP * stream.enthalpy_scale
        changes = ({"flow": flow}, {"pressure": pressure}, {"enthalpy": enthalpy})
        return [(replace(stream, **change), _STEP) for change in changes]
    # A wet stream is kept wet, because its temperature has a kink at the saturation line.
    step = _STEP if quality < 0.5 else -_STEP
    return [
        (replace(stream, flow=flow), _STEP),
        (Stream.wet(stream.fluid, stream.flow, pressure, quality), _STEP),
        (Stream.wet(stream.fluid, stream.flow, stream.pressure, quality + step), step),
    ]


class Specifier:
    """A plant's quantities, and how each changes along the directions that the balances allow."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._columns = {name: 3 * i for i, name in enumerate(plant.streams)}
        self.values: dict[str, float] = {}
        slopes: dict[str, Any] = {}
        balances: list[Any] = []
        for name, stream in plant.streams.items():
            self.values |= physics.stream_quantities(name, stream)
            slopes |= self._slopes(lambda s, n=name: physics.stream_quantities(n, s[n]), [name])
        for name, unit in plant.units.items():
            self.values |= physics.quantities(name, plant.units, plant.streams, NODES)
            machines = [
                plant.units[n] for n in unit.get("turbines", []) + unit.get("compressors", [])
            ]
            at = [stream for part in (unit, *machines) for stream in streams_at(part)]
            balances += self._slopes(lambda s, u=unit: physics.balances(u, s), at).values()
            slopes |= self._slopes(
                lambda s, n=name: physics.quantities(n, plant.units, s, _SLOPE_NODES), at
            )
            if unit["type"] == "exchanger":
                slopes |= self._end_slopes(name, slopes)
        # A closed loop has one mass balance too many, which shows only to within the step's error.
        self._free = null_space(np.array(balances), rcond=10 * _STEP)
        self._rows = {name: row @ self._free / self._size(name) for name, row in slopes.items()}

    def _slopes(self, function: Callable[..., dict[str, float]], at: list[str]) -> dict[str, Any]:
        base = function(self.plant.streams)
        rows = {name: np.zeros(3 * len(self._columns)) for name in base}
        for stream in dict.fromkeys(at):
            for i, (state, step) in enumerate(_nudged(self.plant[stream])):
                moved = function(self.plant.streams | {stream: state})
                for name, value in base.items():
                    rows[name][self._columns[stream] + i] = (moved.get(name, value) - value) / step
        return rows

    def _end_slopes(self, name: str, slopes: dict[str, Any]) -> dict[str, Any]:
        """Where passes end at one temperature, a step in one of them alone would meet a kink."""
        unit, rows = self.plant.units[name], {}
        for key, pick, (hot, cold) in (("warm", max, (0, 1)), ("cold", min, (1, 0))):
            upper, lower = (
                pick((f"{ends[i]}.temperature" for ends in passes(unit, s)), key=self.values.get)  # type: ignore[arg-type]
                for s, i in (("hot", hot), ("cold", cold))
            )
            difference = f"{name}.{key}_difference"
            rows[difference] = slopes[upper] - slopes[lower]
            if math.isclose(self.values[difference], self.values[f"{name}.pinch"], rel_tol=1e-3):
                rows[f"{name}.pinch"] = rows[difference]
        return rows

    def _size(self, name: str) -> float:
        """What a change in a quantity is measured against."""
        owner, key = name.split(".")[:2]
        if key == "pressure_drop":
            inlet = name.split(".")[2] if name.count(".") == 2 else self.plant.units[owner]["inlet"]
            return self.plant[inlet].pressure
        if key == "pressure_drop_factor":
            drop = name.replace("_factor", "")
            return self._size(drop) / self.values[drop]
        if key == "duty" and self._is_zero(name):
            return physics.heat_scale(self.plant.units[owner], self.plant.streams)
        return {"quality": 1.0, "effectiveness": 1 - self.values[name]}.get(key, self.values[name])

    def _is_zero(self, name: str) -> bool:
        if _key(name) == "pressure_drop":
            return abs(self.values[name]) < 1e-3
        unit = self.plant.units[name.partition(".")[0]]
        return abs(self.values[name]) < 1e-9 * physics.heat_scale(unit, self.plant.streams)

    def _of(self, kinds: str, *keys: str) -> list[str]:
        """The quantities ``keys`` of the units of these kinds."""
        owners = {name for kind in kinds.split() for name in self.plant.named(kind)}
        return [n for n in self.values if n.partition(".")[0] in owners and _key(n) in keys]

    def _fixed(self) -> list[str]:
        """Always given: the losses or their laws, and that a stream is just saturated."""
        saturated = [n for n, v in self.values.items() if _key(n) == "quality" and v in (0, 1)]
        idle = [name for name in self._of("separator", "duty") if self._is_zero(name)]
        laws = [name for name in self.values if _key(name).endswith("_factor")]
        drops = self._of("exchanger load cooler", "pressure_drop")
        by_law = {name.replace("_factor", "") for name in laws}
        return [name for name in drops if name not in by_law] + laws + idle + saturated

    def _rating(self, rng: Generator, name: str, preferred: str) -> str:
        unit = self.plant.units[name]
        is_plain = f"{name}.effectiveness" in self.values
        outlet = passes(unit, str(rng.choice(["hot", "cold"])))[0][1]
        choices = {key: f"{name}.{key}" for key in (_RATINGS if is_plain else _RATINGS[:2])}
        choices["temperature"] = f"{outlet}.temperature"
        weights = np.array([1.0 if "difference" in key else 3.0 for key in choices])
        return choices.get(preferred) or rng.choice([*choices.values()], p=weights / weights.sum())

    def _order(self, rng: Generator) -> list[str]:
        """What a designer usually knows comes first, but a few other values jump the queue."""
        plant, units = self.plant, self.plant.units.values()

        def shuffled(names: Iterable[str]) -> list[str]:
            return [str(name) for name in rng.permutation([n for n in names if n in self.values])]

        made = {name for unit in units for _, outlets in paths(unit) for name in outlets}
        used = {name for unit in units for inlets, _ in paths(unit) for name in inlets}
        feeds = [name for name in plant.streams if name not in made]
        products = [name for name in plant.streams if name not in used]
        cooled = [
            u["outlet"] for u in units if u["type"] == "cooler" or "isothermal_efficiency" in u
        ]
        known = self._of("turbine compressor shaft", "efficiency")
        known += [f"{n}.{'temperature' if plant[n].quality is None else 'quality'}" for n in feeds]
        known += [f"{name}.temperature" for name in cooled]
        if efficiencies := shuffled(
            self._of("turbine", "efficiency") if rng.uniform() < 0.1 else []
        ):
            known.remove(efficiencies[0])
        pressures = [f"{name}.pressure" for name in plant.streams]
        pressures = shuffled(pressures + self._of("turbine compressor", "pressure_ratio"))

        loads = self._of("load separator", "duty")
        supply = f"{next(iter(plant.hot.values()))}.flow"
        capacity = shuffled(loads + [f"{name}.flow" for name in products if name[0] in "pf"])
        size = capacity[:1] if rng.uniform() < 0.35 else [supply]
        preferred = str(rng.choice(["ua", "ua", "effectiveness", "pinch", "any", "any", "any"]))
        ratings = [self._rating(rng, name, preferred) for name in plant.named("exchanger")]
        apart = [f"{name}.temperature" for unit in units for name in unit.get("independent", [])]
        branches = [
            str(rng.choice([f"{name}.fraction.{outlet}", f"{outlet}.flow"]))
            for name in plant.named("splitter")
            for outlet in plant.units[name]["outlet"][:-1]
        ]
        flows = [*shuffled(branches + loads + [f"{name}.flow" for name in feeds]), supply]
        others = shuffled(
            [f"{name}.{key}" for name in plant.streams for key in ("temperature", "quality")]
            + [f"{name}.flow" for name in products]
            + self._of("turbine compressor", "power")
            + self._of("exchanger", "ua", "pinch", "duty")
        )
        if any("design" in unit for unit in units):
            # An operator sets the pressures at the warm end, the loads, and what is drawn off.
            ends = [*plant.hot.values(), *plant.cold.values(), *products]
            settings = [f"{name}.pressure" for name in ends] + apart + shuffled(loads + capacity)
            rest = [name for name in pressures if name[0] == "c"] + flows + pressures + others
            by_law = self._of("turbine", "efficiency")
            return [name for name in known + settings + rest if name not in by_law]
        known += pressures
        early = others[: rng.choice(4, p=[0.45, 0.25, 0.2, 0.1])]
        return known + size + early + apart + shuffled(ratings) + flows + others + efficiencies

    def _independent(self, names: Iterable[str]) -> list[str]:
        chosen: list[str] = []
        basis = np.zeros((0, self._free.shape[1]))
        for name in names:
            row = self._rows[name]
            rest = row - (basis @ row) @ basis
            if (size := np.linalg.norm(rest)) > max(3e-3, 3e-3 * np.linalg.norm(row)):
                chosen.append(name)
                basis = np.vstack([basis, rest / size])
        return chosen

    def _repeats_a_flow(self, names: Sequence[str]) -> bool:
        """Whether the mass balances make one given flow of others, which differences can miss."""
        streams = list(self.plant.streams)
        balances = [
            np.isin(streams, outlets) * 1.0 - np.isin(streams, inlets)
            for unit in self.plant.units.values()
            for inlets, outlets in paths(unit)
        ]
        given = [np.isin(streams, [s]) for s in streams if f"{s}.flow" in names]
        rank = np.linalg.matrix_rank
        return bool(rank(np.array([*balances, *given])) < rank(np.array(balances)) + len(given))

    def is_well_posed(self, names: Sequence[str]) -> bool:
        if len(names) != self._free.shape[1] or self._repeats_a_flow(names):
            return False
        rows = np.array([self._rows[name] for name in names])
        if np.linalg.matrix_rank(rows) < len(names):
            return False
        response = self._free @ np.linalg.inv(rows)
        by_cells = ("ua", "ua_factor", "pinch")
        limits = [_CELL_SENSITIVITY if _key(name) in by_cells else _SENSITIVITY for name in names]
        return bool(np.all(np.abs(response).max(axis=0) < limits))

    def choose(self, rng: Generator, required: Sequence[str] = ()) -> list[str]:
        """The names of a well-posed set of values that includes those ``required``."""
        fixed = self._fixed()
        for _ in range(_ATTEMPTS):
            names = self._independent([*fixed, *required, *self._order(rng)])
            losses = [name for name in fixed if _key(name) != "quality"]
            if {*losses, *required} <= set(names) and self.is_well_posed(names):
                return names
        raise Infeasible

    def case(self, names: Sequence[str]) -> dict[str, Any]:
        """The tables of the case that gives ``names``."""
        plant = self.plant
        main = plant[next(iter(plant.hot.values()))].fluid
        case = {"format": 1, "model": "flowsheet", "fluid": main}
        case |= copy.deepcopy(dict(reversed(plant.units.items())))
        for name in reversed(plant.streams):
            if fluids_of(case)[name] != plant[name].fluid:
                give(case, f"{name}.fluid", plant[name].fluid)
        for name in self._of("separator", "duty"):
            if name not in names:
                give(case, name, "free")
        for name in names:
            is_zero = _key(name) in ("pressure_drop", "duty") and self._is_zero(name)
            if not is_zero and not _key(name).endswith("_factor"):
                give(case, name, float(f"{self.values[name]:.10g}"))
        return case
