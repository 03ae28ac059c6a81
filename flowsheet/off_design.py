"""The laws of ``equipment``, as variables and expressions of a flowsheet."""

from collections.abc import Mapping
from math import pi
from typing import Any

from pyomo.environ import Block, Constraint, Var

from cryocycle.core.formula import pyomo_unit
from cryocycle.core.names import Specification
from cryocycle.flowsheet.equipment import Equipment, Passage, Turbine
from cryocycle.flowsheet.wheel import radial_design
from cryocycle.unitmodels.off_design import conductance_ratio, pressure_drop_ratio

#: The variable of a ``Turboexpander`` that holds each key of its table.
_VARIABLES = {
    "design.flow": "design_flow",
    "design.pressure": "design_pressure",
    "design.density": "design_density",
    "design.pressure_ratio": "design_pressure_ratio",
    "design.efficiency": "peak_efficiency",
    "design.velocity_ratio": "best_velocity_ratio",
    **{key: key for key in ("choking_ratio", "velocity_ratio", "tip_speed")},
    **{key: key for key in ("efficiency_factor", "flow_factor")},
}
#: The tip speed from which a solve starts if the shaft's speed is itself a result, in m/s.
_USUAL_TIP_SPEED = 200.0


def expander_options(spec: Specification, suffix: str = "") -> dict[str, Any]:
    """The options of a ``Turboexpander`` that its hardware and its laws call for."""
    turbine = Turbine(suffix, "")
    return {
        "radial_design": radial_design(spec, suffix),
        "has_flow_law": turbine.has_flow_law(spec.given),
        "has_efficiency_curve": turbine.has_efficiency_law(spec.given)
        or turbine.name("turbine.peak_efficiency") in spec.quantities,
    }


class Laws:
    """Adds the laws of a case to ``fs``, whose units are built and named as in the case.

    Args:
        known: The plant's other quantities.
        ends: The state blocks at the inlet and the outlet of each passage.
        blocks: The block of each unit, if that is not the component of ``fs`` with its name.

    Attributes:
        quantities: The laws' own inputs and results, by name.
    """

    def __init__(
        self,
        spec: Specification,
        fs: Any,
        equipment: Equipment,
        known: Mapping[str, Any],
        ends: Mapping[Passage, tuple[Any, Any]],
        blocks: Mapping[str, Any] | None = None,
    ) -> None:
        self._spec, self._fs, self._known, self._ends = spec, fs, known, ends
        self.quantities: dict[str, Any] = {}
        for turbine in equipment.turbines:
            if any(turbine.laws(spec.given)):
                name = turbine.name()
                self._add_turbine(turbine, blocks[name] if blocks else fs.component(name))
        for unit in equipment.exchangers(with_law=True):
            self._add_conductance(unit, [p for p in equipment.passages if p.unit == unit])
        for passage in equipment.passages:
            if passage.has_drop_law(spec.given):
                self._add_drop(passage)
            if passage.name("design.temperature") in spec:
                self._input(passage.name("design.temperature"))

    def _add(self, name: str, component: Any) -> Any:
        # No unit or stream of a case can have this name.
        if self._fs.component("Laws") is None:
            self._fs.Laws = Block()
        self._fs.Laws.add_component(name.replace(".", "__"), component)
        return component

    def _input(self, name: str) -> Any:
        """The variable of an input, which is made when it is first needed."""
        if name in self._known:
            return self._known[name]
        if name not in self.quantities:
            unit = self._spec.quantities[name].unit.replace("rev", "1") or "dimensionless"
            self.quantities[name] = self._add(name, Var(units=pyomo_unit(unit)))
        return self.quantities[name]

    def _add_turbine(self, turbine: Turbine, expander: Any) -> None:
        spec = self._spec
        for key, attribute in _VARIABLES.items():
            name, variable = f"{turbine.name()}.{key}", expander.component(attribute)
            if name in spec.quantities and variable is not None:
                # The plant fixes those that are inputs.
                variable.unfix()
                self.quantities[name] = variable[0]
        shaft = turbine.name("wheel.diameter"), turbine.name("rotor.speed")
        if turbine.has_efficiency_law(spec.given) and shaft[0] in spec:
            diameter, speed = map(self._input, shaft)
            tip_speed = expander.tip_speed[0]
            self._add(
                turbine.name("turbine.shaft"), Constraint(expr=tip_speed == pi * diameter * speed)
            )
            start = pi * spec.inputs.get(shaft[0], 0) * spec.inputs.get(shaft[1], 0)
            tip_speed.set_value(start or _USUAL_TIP_SPEED)

    def _add_conductance(self, unit: str, passages: list[Passage]) -> None:
        def flow_ratio(side: str) -> Any:
            members = [passage for passage in passages if passage.side == side]
            design = sum(self._input(passage.name("design.flow")) for passage in members)
            return sum(self._ends[passage][0].flow_mass for passage in members) / design

        exponent = self._input(f"{unit}.flow_exponent")
        ratio = conductance_ratio(flow_ratio("hot"), flow_ratio("cold"), exponent)
        by_law = self._input(f"{unit}.design.ua") * ratio
        self.quantities[f"{unit}.ua_factor"] = self._known[f"{unit}.ua"] / by_law

    def _add_drop(self, passage: Passage) -> None:
        inlet, outlet = self._ends[passage]
        flow, density, drop = (
            self._input(passage.name(f"design.{key}"))
            for key in ("flow", "density", "pressure_drop")
        )
        mean = 2 / (1 / inlet.dens_mass + 1 / outlet.dens_mass)
        by_law = drop * pressure_drop_ratio(inlet.flow_mass, mean, flow, density)
        self.quantities[passage.name("pressure_drop_factor")] = self._known[passage.drop] / by_law
