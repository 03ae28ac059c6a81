"""From a solved design to the plant as built: what its hardware holds, and what it sets."""

from collections.abc import Collection
from math import sqrt
from typing import Any

from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution, Stream
from cryocycle.flowsheet.equipment import Equipment, Passage, Turbine
from cryocycle.flowsheet.wheel_names import ANGLES, RATIOS, is_predicted, is_rated, wheel_catalogue
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO, CHOKING_RATIO, FLOW_EXPONENT

_GEOMETRY = "A predicted turbine is rated from its geometry, at the speed that is written."
_FLOW = (
    "A turbine's flow goes as sqrt(p rho) at its inlet. Below a pressure ratio of choking_ratio "
    f"({CHOKING_RATIO:g} unless written) it also falls on Stodola's ellipse."
)
_EFFICIENCY = (
    "A turbine keeps its speed. Its efficiency is that of its design times x (2 - x), where x is "
    "its velocity ratio over that of its design."
)
_SIZED = "Of a wheel that was sized for an assumed efficiency, the diameter and speed are kept."
_CONDUCTANCE = (
    "Each side of an exchanger has half of its resistance, which falls as that side's flow to the "
    f"power flow_exponent ({FLOW_EXPONENT:g} unless written)."
)
_DROP = "A pressure drop goes as the square of the flow, over the mean density."


class AsBuilt:
    """The changes that turn a design's case into that of the built plant.

    Attributes:
        values: The new value of each name, in SI, or None to remove it.
        released: The values that the design was given and that the built plant finds.
        laws: A sentence for each kind of law that was used.
    """

    #: Whether a cycle must be told roughly where a rated turbine runs, to start from there.
    needs_starts = True

    def __init__(self, spec: Specification, solution: Solution, equipment: Equipment) -> None:
        self.spec, self.solution, self.equipment = spec, solution, equipment
        self.values: dict[str, Any] = {}
        self.released: list[str] = []
        self.laws: list[str] = []
        self._streams = {stream.name: stream for stream in solution.streams}

    def give(self, name: str, value: Any = None) -> None:
        """Write a value, by default that of the design."""
        self.values[name] = self.solution.values[name] if value is None else value

    def release(self, name: str) -> None:
        """Leave a value for the built plant to find."""
        if name in self.spec.given or name in self.values:
            self.values[name] = None
        if name in self.solution.values and name not in self.released:
            self.released.append(name)

    def state_law(self, sentence: str) -> None:
        if sentence not in self.laws:
            self.laws.append(sentence)

    def fix_unknowns(self, controls: Collection[str]) -> None:
        """Give the freed inputs their values, and release the results that were met with them.

        Those among ``controls`` stay as they are, if as many of them are free as are given.
        """
        spec, laws = self.spec, self.equipment.laws()
        by_law = {name for law in laws for name in (law.quantity, law.factor)}
        free = [name for name in spec.free if name not in by_law]
        targets = [name for name in spec.targets if name not in by_law]
        kept = [name for name in (*free, *targets) if name in controls]
        if 2 * len(set(kept).intersection(free)) != len(kept):
            kept = []
        for name in (name for name in free if name not in kept):
            self.give(name)
        for name in (name for name in targets if name not in kept):
            self.release(name)
        for law in laws:
            if law.factor not in (*spec.inputs, *spec.targets):
                self.give(law.factor)
            if law.quantity in (*spec.inputs, *spec.targets):
                self.release(law.quantity)

    def ends(self, unit: str, path: int = 0) -> tuple[Stream, Stream]:
        """The streams that enter and leave a unit on one of its paths."""
        for process in self.solution.details.get("processes", ()):
            if process["unit"] == unit:
                inlet, outlet = process["paths"][path]
                return self._streams[inlet], self._streams[outlet]
        return self.solution.streams[0], self.solution.streams[-1]

    def build_equipment(self) -> None:
        """Give each turbine and passage its geometry or its laws, unless it has them."""
        for turbine in self.equipment.turbines:
            if is_predicted(self.spec.given, turbine.suffix):
                self._rate(turbine)
            else:
                self._flow_law(turbine)
                self._efficiency_law(turbine)
        for unit in self.equipment.exchangers():
            self._conductance_law(unit)
        for passage in self.equipment.passages:
            self._drop_law(passage)

    def _rate(self, turbine: Turbine) -> None:
        self.state_law(_GEOMETRY)
        if is_rated(self.spec.given, turbine.suffix):
            return
        for name in (*RATIOS, *ANGLES):
            self.give(turbine.name(name))
        for name in map(turbine.name, (*RATIOS.values(), "wheel.swirl_ratio")):
            if name in self.spec.given:
                self.release(name)
        self.release_flow(turbine)
        if self.needs_starts and "processes" in self.solution.details:
            table, inlet = turbine.name(), self.ends(turbine.name())[0]
            self.give(f"{table}.design.flow", inlet.flow)
            self.give(f"{table}.design.pressure", inlet.pressure)
            self.give(f"{table}.design.efficiency", self.solution.values[f"{table}.efficiency"])

    def _flow_law(self, turbine: Turbine) -> None:
        self.state_law(_FLOW)
        if turbine.has_flow_law(self.spec.given):
            return
        table = turbine.name()
        inlet, outlet = self.ends(table)
        for key in ("flow", "pressure", "density"):
            self.give(f"{table}.design.{key}", getattr(inlet, key))
        self.give(f"{table}.design.pressure_ratio", inlet.pressure / outlet.pressure)
        self.release_flow(turbine)

    def _efficiency_law(self, turbine: Turbine) -> None:
        values, table = self.solution.values, turbine.name()
        diameter, speed = turbine.name("wheel.diameter"), turbine.name("rotor.speed")
        peak, sized = f"{table}.peak_efficiency", turbine.name("wheel.blades") in values
        if peak in values and not sized:
            return
        self.state_law(_EFFICIENCY)
        if turbine.has_efficiency_law(self.spec.given):
            return
        self.give(f"{table}.design.efficiency", values.get(peak, values[f"{table}.efficiency"]))
        self.release_efficiency(turbine)
        if not sized:
            drop = self.isentropic_drop(turbine)
            self.give(f"{table}.tip_speed", BEST_VELOCITY_RATIO * sqrt(2 * drop))
            return
        self.state_law(_SIZED)
        for name in (peak, *(quantity.name for quantity in wheel_catalogue(turbine.suffix))):
            if name in self.spec.given:
                self.values[name] = None
        self.give(diameter)
        self.give(speed)
        if peak not in values:
            self.give(
                f"{table}.design.velocity_ratio", values[turbine.name("wheel.velocity_ratio")]
            )

    def _conductance_law(self, unit: str) -> None:
        if self.is_rated(f"{unit}.ua"):
            return
        self.state_law(_CONDUCTANCE)
        if f"{unit}.design.ua" in self.spec.given:
            return
        self.give(f"{unit}.design.ua", self.solution.values[f"{unit}.ua"])
        for passage in (p for p in self.equipment.passages if p.unit == unit):
            self.give(passage.name("design.flow"), self.ends(unit, passage.path)[0].flow)
        self.release_conductance(unit)

    def _drop_law(self, passage: Passage) -> None:
        drop = self.solution.values.get(passage.drop, 0)
        if drop <= 0 or not self.is_loss(passage):
            return
        self.state_law(_DROP)
        if passage.has_drop_law(self.spec.given):
            return
        inlet, outlet = self.ends(passage.unit, passage.path)
        self.give(passage.name("design.flow"), inlet.flow)
        self.give(passage.name("design.pressure_drop"), drop)
        self.give(passage.name("design.density"), 2 / (1 / inlet.density + 1 / outlet.density))
        self.release(passage.drop)

    def release_flow(self, turbine: Turbine) -> None:
        """Release what gives way to a turbine's flow capacity."""
        self.release(turbine.flow)

    def release_efficiency(self, turbine: Turbine) -> None:
        self.release(turbine.name("turbine.efficiency"))

    def release_conductance(self, unit: str) -> None:
        # A UA is that of its own cells: with others, the design point would move.
        self.give(f"{unit}.cells")
        for name in (f"{unit}.ua", f"{unit}.effectiveness"):
            if name in self.spec:
                self.release(name)

    def isentropic_drop(self, turbine: Turbine) -> float:
        return float(self.solution.values[turbine.name("turbine.isentropic_drop")])

    def is_rated(self, name: str) -> bool:
        """Whether an exchanger's geometry sets its UA, which is called ``name``."""
        return name not in self.spec and f"{name.partition('.')[0]}.effectiveness" not in self.spec

    def is_loss(self, passage: Passage) -> bool:
        """Whether a passage's pressure drop is a number that stands for friction."""
        return passage.drop in self.spec
