"""The floating-piston expander as an IDAES unit."""

import math
from collections.abc import Iterable
from typing import Any, Final

import numpy as np
from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.config import ConfigValue, In, PositiveInt
from pyomo.environ import Constraint, Expression, Var, value

from cryocycle.core.errors import ConvergenceError, DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.properties import check_states
from cryocycle.solver.blocks import EstimateInitializer
from cryocycle.solver.traversal import members
from cryocycle.unitmodels.base import SteadyUnitData, suggest
from cryocycle.unitmodels.piston import checks, solved_cycle
from cryocycle.unitmodels.piston.collocation import phase_of
from cryocycle.unitmodels.piston.commands import BLOW_OUT, END, EXHAUST, INTAKE, PHASES
from cryocycle.unitmodels.piston.design import (
    AUTO,
    DEFAULT_ELEMENTS,
    DEFAULT_RESERVOIR_TEMPERATURE,
    DEFAULT_RESERVOIR_VOLUME,
    FLUIDS,
    GIVEN,
    INERTIAL,
    LEVELS,
    NEVER,
    PARAMETERS,
    REJECTIONS,
    RESERVOIRS,
    RINGINGS,
    SAME_INPUTS,
    Design,
    between,
    cold_start,
    fitted,
    geometry_problems,
    heat_loss,
    relative_changes,
)
from cryocycle.unitmodels.piston.initial_values import load_cycle
from cryocycle.unitmodels.piston.machine import SAMPLED, Phase
from cryocycle.unitmodels.piston.marching import (
    SMOOTH_SAMPLING,
    march_to_periodic,
    next_cycle,
    periodic_cycle,
    started_machine,
)
from cryocycle.unitmodels.piston.periodic import PeriodicCycle
from cryocycle.unitmodels.piston.ringing import Ringing, measure_ringing
from cryocycle.unitmodels.piston.scaler import PistonExpanderScaler
from cryocycle.unitmodels.piston.surrogate import Surrogate

#: The balances must close to these fractions of the throughput and of the work.
MASS_CLOSURE, ENERGY_CLOSURE = 1e-3, 5e-3
#: Where no solution agrees with a nearer one, it serves with a warning between these fractions.
_NEAR, _FURTHEST = 3e-3, 0.06
#: Slopes that only steer a solve serve for inputs within this fraction of their own.
_STEERING: Final = 0.15


class CoarseMesh(NoSolutionError):
    """The cycle was solved, but needs more finite elements."""


class PistonExpanderInitializer(EstimateInitializer):
    """Initialises a ``PistonExpander`` from its inlet state and its outlet pressure."""

    def restore_model_state(self, model: Any) -> None:
        # IDAES would reactivate the collocated cycle of a piston that was found to ring.
        super().restore_model_state(model)
        for unit in members(model):
            if unit.is_stepped:
                unit.cycle.deactivate()


PistonExpander: Any  # made by the decorator below


@declare_process_block_class("PistonExpander")
class PistonExpanderData(SteadyUnitData):
    """A floating-piston expander in its periodic cycle, with ports ``inlet`` and ``outlet``.

    Fix the inlet's pressure and its temperature or enthalpy, and the outlet's pressure. The flow
    is a result: the piston meters it. Every dimension and valve setting, such as ``cutoff_volume``,
    ``throttle`` or ``reservoir_volume``, starts fixed at that of Hogan's first stage.

    The ports carry the cycle's mean flow, which loses the enthalpy ``cooling``. Net blow-by is
    reported as ``blow_by`` but not taken from the flow, since a controller gives it back.

    The results come from ``cycle``, the collocated periodic cycle. Where the piston's ringing
    matters, that block is deactivated, and they come from time stepping through ``surrogate``.

    Attributes:
        ringing: The latest measurement of the ringing, or None.
        is_stepped: Whether the results come from time stepping.
        tied_to: For a reservoir's volume or temperature that a constraint holds equal to another
            variable, that variable. Slopes are then measured for the group at once.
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
        self.ringing: Ringing | None = None
        self.is_stepped = False
        self.tied_to = ComponentMap()

        self.metering = Constraint(
            expr=inlet.flow_mass * self.period[t] == self.per_cycle["intake_mass"]
        )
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
        results = cycle.results()
        self.per_cycle = per_cycle = Expression(list(results), initialize=results)
        # The piston turns round in a blow, or else is nearest to a stop as a phase ends.
        places = {
            "cold": [*range(EXHAUST + 1, END + 1), *cycle.nodes_of([0])],
            "warm": [*range(INTAKE + 1, BLOW_OUT + 1), *cycle.nodes_of([BLOW_OUT])],
        }
        margins = {
            (stop, s): checks.stop_margins(symbols, cycle.cold_volume[s])[side]
            for side, stop in enumerate(places)
            for s in places[stop]
        }
        self.stop_margin = Expression(list(margins), initialize=margins)
        #: Each of those expressions, with its name in the surrogate and its collocated form.
        self._sources = [(per_cycle[name], name, form) for name, form in results.items()]
        self._sources += [(self.stop_margin[i], f"{i[0]}_margin", x) for i, x in margins.items()]

        period = per_cycle["period"]
        equations = [
            ("period", "s", "Period", period),
            ("work", "J", "Work per cycle", per_cycle["work"]),
            ("cooling", "W", "Cooling", per_cycle["work"] / period),
        ]
        if symbols.inertial:
            leak = per_cycle["leaked_mass"] / period
            equations.append(("blow_by", "kg/s", "Net blow-by to the warm end", leak))
        for name, unit, doc, expression in equations:
            variable = self.add_variable(name, unit, doc)
            self.add_component(f"{name}_equation", Constraint(expr=variable == expression))
        for name, rule in (
            ("reservoir_pressure", lambda _, t, r: per_cycle[f"pressure_{r}"]),
            ("heat_rejected", lambda _, t, r: per_cycle[f"heat_{r}"] / period),
            ("relative_flow", lambda _, t, r: per_cycle[f"relative_flow_{r}"]),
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
        if self.config.level != INERTIAL:
            machine = march_to_periodic(started_machine(self.design()))
            design, record = machine.found_design(), next_cycle(machine, *SMOOTH_SAMPLING)
        else:
            if self.ringing is None or not self.is_measured():
                self.ringing = self._measure(self.design())
            design, record = self.ringing.design, self.ringing.cycle
            self._take_results_from(self.ringing)
        for variable, number in zip(
            self.reservoir_temperature.values(), design.reservoir_temperature, strict=True
        ):
            suggest(variable, number)
        load_cycle(self.cycle, design, record, inlet)

        for name in ("period", "work", "cooling", "blow_by"):
            if (equation := self.component(f"{name}_equation")) is not None:
                suggest(self.component(name)[t], evaluate(equation.expr.args[1]))
        work, mass, period = (
            evaluate(self.per_cycle[n]) for n in ("work", "intake_mass", "period")
        )
        flow, pressure = mass / period, outlet.pressure.value
        inlet.assign(flow_mass=flow)
        outlet.assign(
            flow_mass=flow, pressure=pressure, enthalpy=inlet.enth_mass.value - work / mass
        )
        isentropic = self.properties_isentropic[t]
        isentropic.assign(flow_mass=flow, pressure=pressure, entropy=value(inlet.entr_mass))

    def allow_for_ringing(self, tolerance: float = SAME_INPUTS, share: float = 1.0) -> bool:
        """Measure the ringing at the present inputs, and say whether that changed the equations.

        After an input has moved or been unfixed, call this and solve, until it says no.

        Args:
            tolerance: The last measurement stands if no input has moved by more than this fraction.
            share: Measure only this fraction of the way from the last inputs to the present ones.
        """
        if self.config.level != INERTIAL:
            return False
        changed = False
        if not self.is_measured(tolerance):
            design = self._possible_design()
            if share < 1 and self.ringing is not None:
                design = between(self.ringing.design, design, share)
            self.ringing = ringing = self._measure(design)
            if changed := ringing.matters or self.is_stepped:
                self._take_results_from(ringing)
            if changed and not ringing.matters:
                load_cycle(self.cycle, ringing.design, ringing.cycle, self.properties_in[self.now])
        return self.measure_slopes(tolerance=_STEERING) or changed

    def changes_since_measured(self) -> Any:
        """The relative change in each input since the ringing was last measured."""
        if self.ringing is None:
            return np.array([math.inf])
        return relative_changes(self.ringing.design, self.design())

    def is_measured(self, tolerance: float = SAME_INPUTS) -> bool:
        """Whether the last measurement of the ringing serves for the present inputs."""
        distance = np.abs(self.changes_since_measured()).max()
        if self.is_stepped:
            return bool(distance <= tolerance and not self.surrogate.fixed_input_has_moved())
        return bool(distance <= max(tolerance, _NEAR))

    def measure_slopes(self, also: Iterable[Any] = (), tolerance: float = SAME_INPUTS) -> bool:
        """Give stepped results their slopes in the unfixed inputs, and in those of ``also``.

        Slopes that were measured within ``tolerance`` stand. Says whether the equations changed.
        """
        if not self.is_stepped:
            return False
        wanted, inputs = ComponentSet(also), self.surrogate.inputs
        names = [n for n, x in inputs.items() if x.variable in wanted or not x.variable.fixed]
        return bool(self.surrogate.measure_slopes(names, tolerance, self._measure))

    def rating(self) -> tuple[float, float]:
        """The efficiency and the inlet's volume flow, to a few per cent, by time stepping."""
        design = fitted(cold_start(self._possible_design()), self.package().fluid)
        cycle = periodic_cycle(design)
        work, mass = cycle.totals["work"], cycle.totals["intake_mass"]
        if not (work > 0 and mass > 0):
            raise NoSolutionError("The piston does no work. Cut off later, or recompress later.")
        high, low = design.supply_pressure, design.exhaust_pressure
        volume, exponent = mass / design.supply_density(high), 1 - 1 / design.cold_gamma
        free = design.free_volume(volume, mass)
        ideal = high * free * (1 - (low / high) ** exponent) / exponent
        return work / (ideal + (volume - free) * (high - low)), volume / cycle.period

    def _measure(self, design: Design) -> Ringing:
        if problems := list(geometry_problems(design)):
            raise NoSolutionError(" ".join(problems))
        stepped = fitted(cold_start(design), self.package().fluid)
        return measure_ringing(stepped, self.config.ringing)

    def _take_results_from(self, ringing: Ringing) -> None:
        """Use the surrogate if the ringing matters, and otherwise the collocated cycle."""
        if ringing.matters:
            if self.component("surrogate") is None:
                self.surrogate = Surrogate(concrete=True)
                self.surrogate.formulate(self.cycle.design, self.tied_to)
            self.surrogate.centre_on(ringing)
        if ringing.matters != self.is_stepped:
            for expression, name, collocated in self._sources:
                expression.set_value(self.surrogate.result[name] if ringing.matters else collocated)
        self.is_stepped = ringing.matters
        (self.cycle.deactivate if ringing.matters else self.cycle.activate)()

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
        if self.ringing is not None and self.is_stepped:
            return list(self.ringing.cycle.phases)
        return solved_cycle.solved_phases(self.cycle)

    def imbalances(self) -> tuple[float, float]:
        """What the solved cycle's mass and energy balances miss, over its throughput and work."""
        if self.ringing is not None and self.is_stepped:
            return self.ringing.cycle.imbalances()
        supplied = self.properties_in[self.now].enth_mass.value
        return solved_cycle.imbalances(self.cycle, self.design(), supplied)

    def check(self) -> list[DesignWarning]:
        """Refuse a solved cycle that is not a true one, and return the warnings of one that is."""
        design = self._possible_design()
        check_states(self)
        phases = self.phases()
        checks.refuse_stall(design, phases)
        if not (self.cycle.work.value > 0 and self.cycle.intake_mass.value > 0):
            raise ConvergenceError("In the cycle found, the piston does no work.")
        mass, energy = self.imbalances()
        if not abs(mass) <= MASS_CLOSURE:
            raise NoSolutionError(f"Mass does not close over the cycle, by {mass:.2%}.")
        if self.is_stepped and not abs(energy) <= ENERGY_CLOSURE:
            raise NoSolutionError(f"Energy does not close over the cycle, by {energy:.2%}.")
        if not abs(energy) <= ENERGY_CLOSURE:
            raise CoarseMesh(
                f"The piston swings too violently for {self.config.elements} finite elements in a "
                f"phase: energy misses by {energy:.2%} of the work. Use more, or simulate the case."
            )
        flows = {name: value(self.relative_flow[self.now, name]) for name in RESERVOIRS}
        return [
            *self._touchdown_warnings(design),
            *checks.timing_warnings(design, phases),
            *checks.size_warnings(flows),
            *(self._check_against_stepping(design) if design.inertial else ()),
        ]

    def _touchdown_warnings(self, design: Design) -> Iterable[DesignWarning]:
        if not self.is_stepped:
            path = [
                (PHASES[phase_of(s)], self.cycle.cold_volume[s].value) for s in self.cycle.nodes
            ]
            return checks.touchdown_warnings(design, path)
        volume = SAMPLED.index("cold_volume")
        path = [(p.command.name, sample[volume]) for p in self.phases() for sample in p.samples]
        margins = [value(self.surrogate.result[f"{stop}_margin"]) for stop in ("cold", "warm")]
        return checks.touchdown_warnings(design, path, margins)

    def _check_against_stepping(self, design: Design) -> Iterable[DesignWarning]:
        ringing, distance = self.ringing, float(np.abs(self.changes_since_measured()).max())
        if ringing is None or distance > _FURTHEST:
            ringing, distance = self._measure(design), 0.0
            if self.is_stepped or ringing.matters:
                raise ConvergenceError(
                    "The piston's ringing was measured at other inputs than these. Call "
                    "allow_for_ringing() and solve again, until it returns False."
                )
        if self.config.ringing != NEVER and not self.is_stepped:
            ringing.confirm({name: evaluate(x) for name, x in self.per_cycle.items()}, distance)
        return ringing.warnings(distance if distance > _NEAR else 0.0)

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        pressures = {
            f"Pressure of reservoir {name.upper()}": self.reservoir_pressure[self.now, name]
            for name in RESERVOIRS
        }
        return self.performance("cooling", "work", "period", "blow_by") | {"exprs": pressures}
