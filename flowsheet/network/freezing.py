"""A solved flowsheet as built. Each law that is added takes the place of one given value.

Where the law's own quantity was given, that is the one. Otherwise it is chosen from the given
values on which the hardware's size depends: first those that describe a unit's performance, and
last those that an operator sets.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from cryocycle.core.errors import InputError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.equipment import Passage, Turbine
from cryocycle.flowsheet.freezing import AsBuilt
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.laws import equipment_of, flux
from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.network import network_of
from cryocycle.flowsheet.network.ratings import sizings
from cryocycle.flowsheet.network.shortcut import System
from cryocycle.flowsheet.network.starting import Shortcut
from cryocycle.flowsheet.network.units.core import CORE_TOTALS

#: What an exchanger may be given in place of its UA.
_RATINGS = ("ua", "pinch", "effectiveness", "warm_difference", "cold_difference", "duty")
#: What is hardware even where the design solved for it.
_SIZES = ("axial_resistance", "conductance", "heat_leak")
#: The relative change in a given value from which its effect on the hardware is found.
_STEP = -1e-3
#: A value is released in its turn if the hardware changes by this much for 1 of it, in logarithms.
#: Failing that, any is that has an effect at all.
_CLEAR_EFFECT, _LEAST_EFFECT = 0.2, 1e-3
_CONTROLS = (
    "A valve without a kv is a control: it holds the split, flow or pressure that is still written."
)


class FlowsheetAsBuilt(AsBuilt):
    """``values`` are the numbers that the design was given."""

    needs_starts = False

    def __init__(
        self, spec: Specification, solution: Solution, values: Mapping[str, float]
    ) -> None:
        self._network = network = network_of(spec.given)
        super().__init__(spec, solution, equipment_of(network.units.values()))
        solved = [name for name in (*network.links, *network.rated) if name in solution.values]
        #: A square problem whose solution is the design, with all the hardware held that can be.
        self._held = {**values, **{name: solution.values[name] for name in solved}}
        #: The sizes that the design solved for, each of which must displace a given value.
        self._sizes: list[f.Formula] = []
        self._fix_hardware()
        self._release_sized(values)
        self.build_equipment()
        for name in self._displaced():
            self.release(name)
        if any(unit.type == "valve" for unit in network.units.values()):
            self.state_law(_CONTROLS)

    def release(self, name: str) -> None:
        if name in self.spec.given or name in self.values:
            super().release(name)

    def _fix_hardware(self) -> None:
        network, values = self._network, self.solution.values
        written = [name for name in network.quantities if name in network.given and name in values]
        laws = {law.factor for law in self.equipment.laws()}
        for name in written:
            table, _, key = name.partition(".")
            is_free = name not in self._held
            is_hardware = table in network.units or name in (q.name for q in CORE_TOTALS)
            if name in network.design_inputs and (is_free or name in network.links):
                self.give(name)
            elif name in network.formulas and is_free and (key in _SIZES or name in laws):
                self.give(name)
                self._sizes.append(network.formulas[name])
            elif is_hardware and name in self._held and self._is_late(name):
                self.release(name)

    def _release_sized(self, values: Mapping[str, float]) -> None:
        """Release what each freed dimension was sized to meet."""
        for name in sizings(self._network, values, list(filter(self._is_late, values))):
            met = next(
                (
                    other
                    for other in self._in_place_of(name)
                    if other in self._held and other in values
                ),
                None,
            )
            if met is None:
                self._sizes.append(self._network.formulas[name])
            else:
                self.release(met)
            if met != name:
                del self._held[met or name]

    def _in_place_of(self, name: str) -> list[str]:
        """A rated name, and the values at its unit that may be given to set it."""
        table, _, key = name.partition(".")
        paths = self._network.units[table].paths
        if key == "ua":
            return [*(f"{table}.{k}" for k in _RATINGS), *(f"{o}.temperature" for _, o in paths)]
        return [name, *(f"{o}.pressure" for i, o in paths if key == f"pressure_drop.{i}")]

    def _is_late(self, name: str) -> bool:
        """Whether it is a result of hardware, such as a speed, that a freed dimension has met."""
        return name not in self._network.formulas and name not in self._network.design_inputs

    def release_flow(self, turbine: Turbine) -> None:
        path = self._network.units[turbine.name()].paths[0]
        self._sizes.append(f.Ratio(f.flow(path[0]), flux(path)))

    def release_efficiency(self, turbine: Turbine) -> None:
        name = turbine.name("turbine.efficiency")
        self.release(name)
        if name not in self._held:
            self._sizes.append(self._network.formulas[name])

    def isentropic_drop(self, turbine: Turbine) -> float:
        power, efficiency = (
            self.solution.values[turbine.name(f"turbine.{key}")] for key in ("power", "efficiency")
        )
        return float(power / (efficiency * self.ends(turbine.name())[0].flow))

    def release_conductance(self, unit: str) -> None:
        # A plant may have other steady states, so the solve is told where this one was.
        for passage in (p for p in self.equipment.passages if p.unit == unit):
            inlet = self.ends(unit, passage.path)[0]
            self.give(passage.name("design.temperature"), float(f"{inlet.temperature:.4g}"))
        ua = f"{unit}.ua"
        given = [name for key in _RATINGS if (name := f"{unit}.{key}") in self._held]
        if not given:
            self._sizes.append(self._network.formulas[ua])
            return
        self.release(given[0])
        del self._held[given[0]]
        self._held[ua] = self.solution.values[ua]

    def is_rated(self, name: str) -> bool:
        return name in self._network.rated

    def is_loss(self, passage: Passage) -> bool:
        has_law = passage.has_drop_law(self.spec.given)
        return has_law or (passage.drop in self._held and not self.is_rated(passage.drop))

    def _displaced(self) -> Iterator[str]:
        """As many given values as there are sizes, on which those depend independently."""
        if not self._sizes:
            return
        network = self._network
        candidates = [
            name
            for name, number in self._held.items()
            if number and name in network.given and name in network.formulas
            if name not in self.values and not self.is_rated(name) and ".design." not in name
        ]
        turns = {name: self._turn(name) for name in candidates}
        effects: dict[str, np.ndarray] = {}
        basis: list[np.ndarray] = []
        sizes = self._log_sizes({})
        rounds = [(turn, _CLEAR_EFFECT) for turn in sorted(set(turns.values()))]
        for turn, least in (*rounds, (max(turns.values(), default=0), _LEAST_EFFECT)):
            for name in (n for n in candidates if turns[n] <= turn and n not in effects):
                changed = {name: self._held[name] * (1 + _STEP)}
                effects[name] = np.nan_to_num((self._log_sizes(changed) - sizes) / _STEP)
            while len(basis) < len(sizes):
                new = {n: e - sum(e @ b * b for b in basis) for n, e in effects.items()}
                best = max(new, key=lambda name: np.linalg.norm(new[name]))
                if (effect := np.linalg.norm(new[best])) < least:
                    break
                basis.append(new[best] / effect)
                yield best
            if len(basis) == len(sizes):
                return
        raise InputError(
            "This flowsheet cannot be frozen: none of its given values could give way to the flow "
            "of each turbine and the UA of each exchanger. Write their design tables by hand."
        )

    def _log_sizes(self, changes: Mapping[str, float]) -> np.ndarray:
        """The sizes that the design would have, by the shortcut model, with some values changed."""
        words = {f"{name}={self._network.words[name]}" for name in self._network.links}
        network = network_of(self.spec.given - words)
        shortcut = Shortcut(network, network.fluids(self.spec.fluid)[0], {**self._held, **changes})
        system = System(shortcut.unknowns, [*shortcut.balances, *shortcut.given], shortcut.free)
        start = shortcut.vector(self.solution.values)
        assert start is not None
        point = shortcut.point(minimise(system, start, 12)[0])
        return np.log([size.value(point)[0] for size in self._sizes])

    def _turn(self, name: str) -> int:
        """How late a given value gives way."""
        network = self._network
        table, key, *_ = name.split(".")
        if (unit := network.units.get(table)) is not None:
            if unit.type in ("turbine", "exchanger"):
                return 0 if key in (*_RATINGS, "pass_duty", "power", "pressure_ratio") else 6
            return {"power": 1, "fraction": 3, "temperature": 2, "duty": 4}.get(key, 5)
        if table not in network.circuit_of:
            return 4
        source, is_product = network.source.get(table), table not in network.destination
        if key == "pressure":
            return 5 if self._is_controlled(table) else 0
        if key == "flow":
            return 4 if is_product else 1
        is_set = source is None or source.type in ("compressor", "cooler") or key == "volume_flow"
        return 5 if is_set else 2

    def _is_controlled(self, stream: str) -> bool:
        """Whether anything but turbines bounds the streams that share its pressure."""
        network, group = self._network, [stream]
        for member in group:
            for unit in (network.source.get(member), network.destination.get(member)):
                if unit is None or unit.type in ("compressor", "valve"):
                    return True
                if unit.kind != "expander":
                    joined = (s for path in unit.paths if member in path for s in path)
                    group += [s for s in dict.fromkeys(joined) if s not in group]
        return False
