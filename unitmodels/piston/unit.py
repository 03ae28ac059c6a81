"""The floating-piston expander as an IDAES unit."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import ConfigValue, In, PositiveInt
from pyomo.environ import Constraint, Expression, Var, value

from cryocycle.core.errors import ConvergenceError, DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.properties import check_states
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, suggest
from cryocycle.unitmodels.piston import inspection, judging
from cryocycle.unitmodels.piston.commands import BLOW_OUT
from cryocycle.unitmodels.piston.design import (
    AUTO,
    DEFAULT_ELEMENTS,
    DEFAULT_RESERVOIR_TEMPERATURE,
    DEFAULT_RESERVOIR_VOLUME,
    FLUIDS,
    GIVEN,
    INERTIAL,
    LEVELS,
    PARAMETERS,
    REJECTIONS,
    RESERVOIRS,
    RINGINGS,
    Design,
    geometry_problems,
    heat_loss,
)
from cryocycle.unitmodels.piston.gauge import SAME, RingingGauge
from cryocycle.unitmodels.piston.machine import Phase
from cryocycle.unitmodels.piston.periodic import PeriodicCycle
from cryocycle.unitmodels.piston.settling import next_cycle, settle, spread_machine
from cryocycle.unitmodels.piston.starting import load_cycle
from cryocycle.unitmodels.piston.timeline import END

#: The balances must close to these shares of the throughput and of the work.
MASS_CLOSURE, ENERGY_CLOSURE = 1e-3, 5e-3


class CoarseMesh(NoSolutionError):
    """The cycle was solved, but needs more finite elements."""


class PistonExpanderScaler(MagnitudeScaler):
    """Scales a ``PistonExpander`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        cycle = model.cycle

        def largest(variable: Any) -> float:
            return max(abs(member.value or 0.0) for member in variable.values())

        pressure, period = largest(cycle.cold_pressure), cycle.period.value or 1.0
        for name in cycle.state_names:
            size = largest(cycle.component(name))
            if name in ("velocity", "cold_energy", "stored_mass"):
                yield cycle.component(name), size / 5
            yield cycle.component(f"{name}_rate"), size
        for name in ("intake_flow", "exhaust_flow", "stored_flow", "leak"):
            if (flow := cycle.component(name)) is not None:
                yield flow, largest(flow) / 10
        for name in ("cold_enthalpy", "mean_cold_enthalpy"):
            if (enthalpy := cycle.component(name)) is not None:
                yield enthalpy, largest(cycle.cold_enthalpy)
        if model.config.level == INERTIAL:
            for name in ("reaction", "intake_drive", "exhaust_drive", "stored_drive"):
                yield cycle.component(name), 3.0
            yield cycle.swing, period / 1000
            yield model.blow_by, largest(cycle.leak) / 10
        yield cycle.duration, period / 100
        yield cycle.drift, pressure
        yield cycle.reservoir_heat, largest(cycle.work)


class PistonExpanderInitializer(EstimateInitializer):
    """Initialises a ``PistonExpander`` from its inlet state and its outlet pressure."""


PistonExpander: Any  # made by the decorator below


@declare_process_block_class("PistonExpander")
class PistonExpanderData(SteadyUnitData):
    """A floating-piston expander in its periodic cycle, with ports ``inlet`` and ``outlet``.

    Fix the inlet's pressure and its temperature or enthalpy, and the outlet's pressure. The flow
    is a result: the piston meters it. Every dimension and valve setting, such as ``cutoff_volume``,
    ``throttle`` or ``reservoir_volume``, starts fixed at that of Hogan's first stage.

    The ports carry the cycle's mean flow, which loses the enthalpy ``cooling``. Net blow-by is
    reported as ``blow_by`` but not taken from the flow, since a controller gives it back.
    """

    default_scaler = PistonExpanderScaler
    default_initializer = PistonExpanderInitializer

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare(
        "level",
        ConfigValue(
            default=INERTIAL,
            domain=In(LEVELS),
            description="'inertial' for the real piston, or 'massless' for the sealed, ideal one",
        ),
    )
    CONFIG.declare(
        "rejection",
        ConfigValue(
            default=GIVEN,
            domain=In(REJECTIONS),
            description="Reservoir temperatures are 'given', or solved from 'natural' or 'forced' "
            "convection with radiation",
        ),
    )
    CONFIG.declare(
        "elements",
        ConfigValue(
            default=DEFAULT_ELEMENTS, domain=PositiveInt, description="Finite elements in a phase"
        ),
    )
    CONFIG.declare(
        "ringing",
        ConfigValue(
            default=AUTO,
            domain=In(RINGINGS),
            description="Allow for ringing 'always', 'never', or 'auto' where it matters",
        ),
    )

    def build(self) -> None:
        super().build()
        package, t = self.package(), self.now
        if package.fluid.name not in FLUIDS:
            raise ConfigurationError(f"{self.name} runs on {' or '.join(FLUIDS)} only.")
        inlet = self.add_stream("inlet", "properties_in", inlet=True)
        outlet = self.add_stream("outlet", "properties_out")
        self._add_inputs()
        symbols = Design(**self._inputs())
        self.cycle = cycle = PeriodicCycle(concrete=True)
        cycle.formulate(symbols, package, inlet, self.config.elements)
        self._add_results(symbols)
        self.gauge = RingingGauge(package.fluid, self.config.ringing)

        self.metering = Constraint(expr=inlet.flow_mass * cycle.period == cycle.intake_mass)
        self.mass_balance = Constraint(expr=outlet.flow_mass == inlet.flow_mass)
        self.energy_balance = Constraint(
            expr=inlet.enth_mass - outlet.enth_mass == self.cooling[t] / inlet.flow_mass
        )
        isentropic = self.add_state("properties_isentropic")
        self.isentropic_flow = Constraint(expr=isentropic.flow_mass == inlet.flow_mass)
        self.isentropic_pressure = Constraint(expr=isentropic.pressure == outlet.pressure)
        self.isentropic_entropy = Constraint(expr=isentropic.entr_mass == inlet.entr_mass)
        self.efficiency = Expression(
            self.flowsheet().time,
            initialize=(inlet.enth_mass - outlet.enth_mass)
            / (inlet.enth_mass - isentropic.enth_mass),
            doc="Isentropic efficiency",
        )
        if self.config.rejection != GIVEN:

            @self.Constraint(RESERVOIRS)
            def heat_rejection(_: Any, name: str) -> Any:
                wall = self.reservoir_volume[t, name], self.reservoir_temperature[t, name]
                lost = heat_loss(symbols, *wall)
                return self.heat_rejected[t, name] == lost

    def _add_inputs(self) -> None:
        level, rejection, time = self.config.level, self.config.rejection, self.flowsheet().time
        for name, parameter in PARAMETERS.items():
            if parameter.applies(level, rejection):
                unit = parameter.unit or "dimensionless"
                self.add_variable(name, unit, parameter.meaning, parameter.defaults[level]).fix()
        self.reservoir_volume = Var(
            time, RESERVOIRS, initialize=DEFAULT_RESERVOIR_VOLUME[level], units=pyomo_unit("m**3")
        )
        self.reservoir_temperature = Var(
            time, RESERVOIRS, initialize=DEFAULT_RESERVOIR_TEMPERATURE[level], units=pyomo_unit("K")
        )
        self.reservoir_volume.fix()
        if rejection == GIVEN:
            self.reservoir_temperature.fix()

    def _inputs(self) -> dict[str, Any]:
        """The fields of a ``Design``, as variables."""
        t = self.now
        inlet = self.properties_in[t]
        return {
            "level": self.config.level,
            "rejection": self.config.rejection,
            "gas_constant": inlet.params.fluid.gas_constant,
            "supply_pressure": inlet.pressure,
            "supply_temperature": inlet.temperature,
            "exhaust_pressure": self.properties_out[t].pressure,
            "reservoir_volume": tuple(self.reservoir_volume.values()),
            "reservoir_temperature": tuple(self.reservoir_temperature.values()),
            **{n: self.component(n)[t] for n in PARAMETERS if self.component(n) is not None},
        }

    def _add_results(self, symbols: Design) -> None:
        cycle, time = self.cycle, self.flowsheet().time
        for name, unit, doc, expression in (
            ("period", "s", "Period", cycle.period),
            ("work", "J", "Work per cycle", cycle.work),
            ("cooling", "W", "Cooling", cycle.work / cycle.period),
        ):
            variable = self.add_variable(name, unit, doc)
            self.add_component(f"{name}_equation", Constraint(expr=variable == expression))
        if symbols.inertial:
            blow_by = self.add_variable("blow_by", "kg/s", "Net blow-by to the warm end", 0.0)
            leaked = cycle.integral(cycle.leak.__getitem__) + cycle.ringing.leaked_mass
            self.blow_by_equation = Constraint(expr=blow_by * cycle.period == leaked)

        def swing(name: str) -> Any:
            return cycle.reservoir_pressure[name, BLOW_OUT] - cycle.reservoir_pressure[name, END]

        for name, rule in (
            ("reservoir_pressure", lambda _, t, r: cycle.mean_pressure[r]),
            ("heat_rejected", lambda _, t, r: cycle.reservoir_heat[r] / cycle.period),
            ("relative_flow", lambda _, t, r: swing(r) / cycle.mean_pressure[r]),
        ):
            self.add_component(name, Expression(time, RESERVOIRS, rule=rule))

    def design(self) -> Design:
        """The present values of everything that the cycle depends on."""

        def number(item: Any) -> Any:
            if isinstance(item, tuple):
                return tuple(map(number, item))
            return item if isinstance(item, str) else float(value(item))

        return Design(**{name: number(item) for name, item in self._inputs().items()})

    def fix_initialization_states(self) -> None:
        inlet = self.properties_in[self.now]
        inlet.pressure.fix()
        if not inlet.temperature.fixed:
            inlet.enth_mass.fix()
        self.properties_out[self.now].pressure.fix()

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet state and the outlet pressure, with no solver.

        The cycle is stepped through time until it nearly repeats itself.
        """
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        inlet.estimate()
        if outlet.pressure.value is None:
            raise InputError(f"{self.name} needs the pressure at its outlet. Fix it.")
        if problems := list(geometry_problems(self.design())):
            raise InputError(*problems)
        self._refuse_condensing()
        self.allow_for_ringing()
        if self.gauge.last is None:
            machine = settle(spread_machine(self.design()))
            design, record = machine.found_design(), next_cycle(machine, stride=2)
        else:
            design, record = self.gauge.last.design, self.gauge.last.start
        for variable, number in zip(
            self.reservoir_temperature.values(), design.reservoir_temperature, strict=True
        ):
            suggest(variable, number)
        load_cycle(self.cycle, design, record, inlet)

        work, mass = self.cycle.work.value, self.cycle.intake_mass.value
        flow, pressure = mass / record.period, outlet.pressure.value
        suggest(self.period[t], record.period)
        suggest(self.work[t], work)
        suggest(self.cooling[t], work / record.period)
        if design.inertial:
            suggest(self.blow_by[t], evaluate(self.blow_by_equation.expr.args[1]) / record.period)
        inlet.assign(flow_mass=flow)
        outlet.assign(
            flow_mass=flow, pressure=pressure, enthalpy=inlet.enth_mass.value - work / mass
        )
        isentropic = self.properties_isentropic[t]
        isentropic.assign(flow_mass=flow, pressure=pressure, entropy=value(inlet.entr_mass))

    def allow_for_ringing(self, tolerance: float = SAME, share: float = 1.0) -> bool:
        """Measure the ringing at the present inputs, and say whether that changed the equations.

        ``estimate`` does this. After the inputs have moved, do it and solve until it says no.

        Args:
            tolerance: The last measurement stands if no input has moved by more than this share.
            share: Measure only this share of the way from the last inputs to the present ones.
        """
        if self.config.level != INERTIAL or self.gauge.stands(self.design(), tolerance):
            return False
        before, ringing = self.gauge.last, self.gauge.measure(self._possible_design(), share)
        self.cycle.ringing.take(ringing.allowances)
        if before is not None and before.pattern != ringing.pattern:
            load_cycle(self.cycle, ringing.design, ringing.start, self.properties_in[self.now])
        return ringing.allowances is not (before and before.allowances)

    def _possible_design(self) -> Design:
        if problems := list(geometry_problems(design := self.design())):
            raise NoSolutionError(" ".join(problems))
        self._refuse_condensing()
        return design

    def _refuse_condensing(self) -> None:
        inlet, outlet = self.properties_in[self.now], self.properties_out[self.now]
        supply = inlet.state()
        expanded = supply.fluid.state(pressure=outlet.pressure.value, entropy=supply.entropy)
        if expanded.phase in ("two-phase", "liquid"):
            raise NoSolutionError(
                f"From {supply.temperature:.4g} K, the helium would be wet in the cylinder at "
                f"{expanded.temperature:.4g} K, and the model is for a dry piston. Supply it "
                "warmer, or at a lower pressure."
            )

    def phases(self) -> list[Phase]:
        """The twelve phases of the solved cycle, each with its duration and its ending."""
        return inspection.solved_phases(self.cycle)

    def imbalances(self) -> tuple[float, float]:
        """What the solved cycle's mass and energy balances miss, over its throughput and work."""
        supplied = self.properties_in[self.now].enth_mass.value
        return inspection.imbalances(self.cycle, self.design(), supplied)

    def check(self) -> list[DesignWarning]:
        """Refuse a solved cycle that is not a true one, and return the warnings of one that is."""
        design = self._possible_design()
        check_states(self)
        phases = self.phases()
        judging.refuse_stall(design, phases)
        if not (self.cycle.work.value > 0 and self.cycle.intake_mass.value > 0):
            raise ConvergenceError("In the cycle found, the piston does no work.")
        mass, energy = self.imbalances()
        if not abs(mass) <= MASS_CLOSURE:
            raise NoSolutionError(f"Mass does not close over the cycle, by {mass:.2%}.")
        if not abs(energy) <= ENERGY_CLOSURE:
            raise CoarseMesh(
                f"The piston swings too violently for {self.config.elements} finite elements in a "
                f"phase: energy misses by {energy:.2%} of the work. Use more, or simulate the case."
            )
        flows = {name: value(self.relative_flow[self.now, name]) for name in RESERVOIRS}
        warnings = [
            *inspection.touchdown_warnings(self.cycle, design),
            *judging.timing_warnings(design, phases),
            *judging.size_warnings(flows),
        ]
        if design.inertial:
            warnings += self.gauge.confirm(design, inspection.figures(self.cycle))
        return warnings

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        pressures = {
            f"Pressure of reservoir {name.upper()}": self.reservoir_pressure[self.now, name]
            for name in RESERVOIRS
        }
        return self.performance("cooling", "work", "period", "blow_by") | {"exprs": pressures}
