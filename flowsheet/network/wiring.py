"""The IDAES flowsheet of a network: its packages, units and arcs, and the names of its values."""

from collections.abc import Mapping
from typing import Any

from pyomo.core.expr.visitor import identify_variables
from pyomo.environ import Block, Constraint, TransformationFactory, Var
from pyomo.network import Arc

from cryocycle.core.formula import pyomo_unit
from cryocycle.core.names import Role, Specification
from cryocycle.flowsheet.network.determinacy import Equation
from cryocycle.flowsheet.network.exergy import ExergyAccount
from cryocycle.flowsheet.network.formulas import Point
from cryocycle.flowsheet.network.laws import equipment_of
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.para import PRODUCT_LAWS
from cryocycle.flowsheet.network.schema import determinacy_of, numbers
from cryocycle.flowsheet.network.unit import Context, UnitModel
from cryocycle.flowsheet.off_design import Laws
from cryocycle.flowsheet.plant import smooth
from cryocycle.properties import Fluid, FluidParameterBlock

#: A state this near the dome, in units of R Tc, is built to allow two phases.
WET_MARGIN = 0.15
_PROPERTIES = {
    "flow": "flow_mass",
    "pressure": "pressure",
    "temperature": "temperature",
    "enthalpy": "enth_mass",
    "entropy": "entr_mass",
    "density": "dens_mass",
    "volume_flow": "flow_vol",
}


class Wiring:
    """Builds ``fs``, where each unit has its own name and each stream is an arc under its name.

    A given quantity is a fixed variable: the unit's own, or else ``fs.given[NAME].number``.

    Attributes:
        wet: For each unit, the streams whose states allow two phases.
        states: The state of each stream, where it leaves a unit or else where it enters one.
        quantities: As a ``Plant`` wants them.
        results: What each of ``fs.given`` is held equal to.
    """

    def __init__(
        self,
        fs: Any,
        spec: Specification,
        network: Network,
        fluids: Mapping[str, Fluid],
        start: Point,
        refinements: Mapping[str, int],
    ) -> None:
        self.fs, self.network = fs, network
        self.models: dict[str, UnitModel] = {}
        self.wet: dict[str, set[str]] = {}
        given = numbers(spec)
        held = {*given, *network.links, *network.links.values(), *network.rated}
        held |= {law.quantity for law in equipment_of(network.units.values()).passage_laws()}
        packages = self._add_packages(fluids)
        for unit in sorted(network.units.values(), key=lambda unit: not unit.paths):
            wet = self.wet[unit.name] = set(unit.wet_streams(start, WET_MARGIN))
            refinement = refinements.get(unit.name, 0)
            self.context = Context(fs, spec, held, packages, wet, start, refinement, self.models)
            self.models[unit.name] = unit.build(self.context)
        for model in self.models.values():
            model.connect(self.models)
        self.states = {stream: self.ends(stream)[0].state for stream in network.streams}
        self._connect()

        self.quantities = self._stream_quantities()
        for name, model in self.models.items():
            self.quantities |= {f"{name}.{key}": item for key, item in model.quantities.items()}
        self.quantities |= self._add_laws(spec)
        self.exergy = ExergyAccount(self.context, network, self.states)
        self.quantities |= self.exergy.quantities
        self.quantities = {n: item for n, item in self.quantities.items() if n in spec.quantities}
        self._specify(spec, given)
        for equation, _ in determinacy_of(spec).redundant:
            self._drop(equation)

    def ends(self, stream: str) -> list[Any]:
        """The one or two ports that a stream has, in the order of flow."""
        source, destination = self.network.source.get(stream), self.network.destination.get(stream)
        return [
            *([self.models[source.name].outlets[stream]] if source else []),
            *([self.models[destination.name].inlets[stream]] if destination else []),
        ]

    def _add_packages(self, fluids: Mapping[str, Fluid]) -> dict[str, Any]:
        """``fs.properties`` is the fluid of the largest circuit, and the others add their names."""
        packages: dict[tuple[Fluid, bool], Any] = {}
        kinds = {s: (fluid, s in self.network.para.streams) for s, fluid in fluids.items()}
        for fluid, has_para in dict.fromkeys(kinds.values()):
            suffix = "ortho_para" if has_para else fluid.name.replace("-", "_")
            package = FluidParameterBlock(fluid=fluid, has_para_fraction=has_para)
            self.fs.add_component(f"properties_{suffix}" if packages else "properties", package)
            packages[fluid, has_para] = package
        return {stream: packages[kind] for stream, kind in kinds.items()}

    def _connect(self) -> None:
        arcs = {}
        for stream in self.network.streams:
            if len(ends := self.ends(stream)) == 2:
                arc = Arc(source=ends[0].port, destination=ends[1].port)
                arcs[stream] = self.context.add(stream, arc)
        TransformationFactory("network.expand_arcs").apply_to(self.fs)
        # Round a closed loop, one mass balance follows from the others.
        for circuit in self.network.circuits:
            if not circuit.feeds:
                tear, para = arcs[circuit.streams[0]].expanded_block, self.network.para
                tear.flow_mass_equality.deactivate()
                if circuit in para.causes and circuit not in para.converting:
                    tear.para_fraction_equality.deactivate()

    def _add_laws(self, spec: Specification) -> dict[str, Any]:
        equipment, ends = equipment_of(self.network.units.values()), {}
        for passage in equipment.passages:
            inlet, outlet = self.network.units[passage.unit].paths[passage.path]
            model = self.models[passage.unit]
            ends[passage] = model.inlets[inlet].state, model.outlets[outlet].state
        blocks = {name: model.block for name, model in self.models.items()}
        return Laws(spec, self.fs, equipment, self.quantities, ends, blocks).quantities

    def _stream_quantities(self) -> dict[str, Any]:
        quantities: dict[str, Any] = {}
        for stream, state in self.states.items():
            quantities |= {f"{stream}.{key}": getattr(state, a) for key, a in _PROPERTIES.items()}
            if state.params.fluid.condenses:
                quantities[f"{stream}.quality"] = state.equilibrium_quality
            if stream in self.network.para.streams:
                fraction = quantities[f"{stream}.para_fraction"] = state.para_fraction
                quantities |= {
                    f"{stream}.{key}": law(fraction) for key, law in PRODUCT_LAWS.items()
                }
        return quantities

    def _specify(self, spec: Specification, given: Mapping[str, float]) -> None:
        quantities, links = self.quantities, self.network.links
        for name, item in quantities.items():
            if is_variable(item) and spec.quantities[name].role is Role.RESULT:
                item.unfix()
        self.results = {n: quantities[n] for n in given if not is_variable(quantities[n])}
        self.given = self.context.add("given", Block(list(self.results)))
        for name, block in self.given.items():
            unit = spec.quantities[name].unit.replace("rev", "1").replace("deg", "")
            quantities[name] = block.number = Var(units=pyomo_unit(unit or "dimensionless"))
            block.holds = Constraint(expr=self._first_member(self.results[name]) == block.number)
        self.same_as = self.context.add("same_as", Constraint(list(links)))
        for name, other in links.items():
            self.same_as[name] = self._first_member(quantities[name]) == self._first_member(
                quantities[other]
            )

    @staticmethod
    def _first_member(quantity: Any) -> Any:
        """An ``Extreme`` is held by its first member, until it has values by which to choose."""
        return quantity.members[0] if hasattr(quantity, "members") else quantity

    def follow_extremes(self) -> bool:
        """Hold each given least or greatest by its present member, and say whether one changed."""
        changed = False
        for name, result in self.results.items():
            block = self.given[name]
            if (member := smooth(result)) is not result and member is not block.holds.expr.args[0]:
                block.holds.set_value(member == block.number)
                changed = True
        return changed

    def _drop(self, equation: Equation) -> None:
        """Deactivate a pressure equation that follows from others."""
        if equation.name in self.network.links:
            self.same_as[equation.name].deactivate()
        elif equation.name in self.results:
            self.given[equation.name].holds.deactivate()
        else:
            assert equation.formula is not None
            model = self.models[equation.unit]
            ends = model.inlets | model.outlets
            pressures = {id(ends[atom.name].state.pressure) for atom in equation.formula.atoms}
            next(
                constraint
                for constraint in model.block.component_data_objects(Constraint, active=True)
                if "pressure" in constraint.local_name
                and pressures <= set(map(id, identify_variables(constraint.body)))
            ).deactivate()


def is_variable(item: Any) -> bool:
    return hasattr(item, "is_variable_type") and item.is_variable_type()
