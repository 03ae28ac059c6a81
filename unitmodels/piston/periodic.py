"""The equations of the periodic cycle, as a pyomo.dae model."""

import functools
import math
from collections.abc import Callable
from typing import Any, Final

from pyomo.core.base.block import declare_custom_block
from pyomo.environ import Constraint, Expression, Param

from cryocycle.core.formula import pyomo_unit
from cryocycle.unitmodels.piston import laws, smooth_forms
from cryocycle.unitmodels.piston.collocation import CollocatedData, is_slow, phase_of
from cryocycle.unitmodels.piston.commands import (
    BLOW_OUT,
    END,
    EXHAUST,
    INTAKE,
    STROKES,
    cycle_commands,
)
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design
from cryocycle.unitmodels.piston.laws import GAMMA

#: The speed within which friction reverses, in m/s.
_CREEP: Final = 2e-3
#: The fraction of the piston's inertia that acts outside the blows and their swings. There it only
#: makes the piston ring, faster than a practical mesh can follow; ``ringing`` measures the effect.
_SLOW_INERTIA: Final = 1e-3
#: The differential states, with their units. ``stored_mass`` is what the reservoirs gained.
_STATES: Final = {
    "cold_volume": "m**3",
    "cold_mass": "kg",
    "cold_energy": "J",
    "warm_mass": "kg",
    "warm_energy": "J",
    "stored_mass": "kg",
}
_MOTION: Final = {"velocity": "m/s", "plenum_pressure": "Pa"}

PeriodicCycle: Any  # made by the decorator below


@declare_custom_block(name="PeriodicCycle")
class PeriodicCycleData(CollocatedData):
    """The equations of one cycle that repeats itself. ``formulate`` writes them."""

    def formulate(self, design: Design, package: Any, inlet: Any, elements: int) -> None:
        """Add the variables and equations.

        Args:
            design: The expander, with Pyomo variables for its numbers.
            package: The property package of the cold space.
            inlet: The state of the supply.
            elements: The number of finite elements in a phase.
        """
        self.design = design
        self.commands = cycle_commands(design, smooth_forms.REACH if design.inertial else 1.0)
        states = _STATES | _MOTION if design.inertial else _STATES
        self._discretize(states, elements, swings=design.inertial)
        self._add_variables()
        self._add_spaces(package)
        self._add_reservoirs()
        self._add_cold_valve(
            "intake", lambda s: inlet.dens_mass * self.plenum_pressure[s] / inlet.pressure
        )
        self._add_cold_valve("exhaust", self.cold.dens_mass.__getitem__)
        if design.inertial:
            self._add_motion()
            self._add_blow_by()
        else:
            self._equate_nodes("massless", lambda s: self.cold_pressure[s] == self.warm_pressure[s])
        self._add_balances(inlet)
        self._add_endings()
        self._add_totals()

    def warm_volume(self, s: float) -> Any:
        return self.design.total_volume - self.cold_volume[s]

    def piston_velocity(self, s: float) -> Any:
        """The state ``velocity``, less what the piston loses as it halts at the end of expansion.

        It has either met the warm stop there, which is inelastic, or all but stopped.
        """
        return self.velocity[s] - self.velocity[BLOW_OUT] if s > BLOW_OUT else self.velocity[s]

    def open_pressure(self, s: float) -> Any:
        """The pressure of the reservoir that is open at ``s``."""
        phase = phase_of(s)
        name, d = self.commands[phase].reservoir, self.design
        index = RESERVOIRS.index(name)
        stiffness = self.gas_constant * d.reservoir_temperature[index] / d.reservoir_volume[index]
        gained = self.stored_mass[s] - self.stored_mass[phase]
        return self.reservoir_pressure[name, phase] + stiffness * gained

    def distances(self, s: float) -> dict[str, Any]:
        """How far the phase of ``s`` is from each of its endings there."""
        phase = phase_of(s)
        command = self.commands[phase]
        signals = {"warm_pressure": self.warm_pressure[s], "cold_volume": self.cold_volume[s]}
        if command.reservoir:
            signals["reservoir_pressure"] = self.open_pressure(s)
        swept = self.design.swept_volume
        return dict(smooth_forms.distances(command, signals, self.elapsed(s), swept))

    def results(self) -> dict[str, Any]:
        """Expressions for the ``ringing.RESULTS``, apart from the margins to the stops."""
        found = {
            "period": self.period,
            "work": self.work,
            "intake_mass": self.intake_mass,
            "intake_time": self.duration[INTAKE],
            "exhaust_time": self.duration[EXHAUST],
        }
        if self.design.inertial:
            found["leaked_mass"] = self.integral(self.leak.__getitem__)
        for name, mean in self.mean_pressure.items():
            rise = self.reservoir_pressure[name, BLOW_OUT] - self.reservoir_pressure[name, END]
            found[f"pressure_{name}"] = mean
            found[f"heat_{name}"] = self.reservoir_heat[name]
            found[f"relative_flow_{name}"] = rise / mean
        return found

    def _add_variables(self) -> None:
        self.gas_constant = Param(initialize=self.design.gas_constant, units=pyomo_unit("J/kg/K"))
        self._add("period", "s")
        self._add("cold_pressure", "Pa", self.nodes)
        self._add("cold_enthalpy", "J/kg", self.nodes)
        self._add("reservoir_pressure", "Pa", RESERVOIRS, range(END + 1))
        self._add("drift", "Pa", doc="What blow-by adds to each reservoir's pressure in a cycle")

    def _add_spaces(self, package: Any) -> None:
        self.cold = package.build_state_array(
            list(self.nodes),
            pressure=self.cold_pressure.__getitem__,
            enthalpy=self.cold_enthalpy.__getitem__,
            two_phase=False,
        )
        self._equate_nodes(
            "cold_filling",
            lambda s: self.cold_mass[s] == self.cold.dens_mass[s] * self.cold_volume[s],
        )
        self._equate_nodes(
            "cold_state",
            lambda s: (
                self.cold_energy[s] + self.cold_pressure[s] * self.cold_volume[s]
                == self.cold_mass[s] * self.cold_enthalpy[s]
            ),
        )
        # The warm space is near room temperature, where helium is ideal to half a percent.
        self._define(
            "warm_pressure", "Pa", lambda s: (GAMMA - 1) * self.warm_energy[s] / self.warm_volume(s)
        )
        self._define(
            "warm_temperature",
            "K",
            lambda s: (GAMMA - 1) * self.warm_energy[s] / (self.gas_constant * self.warm_mass[s]),
        )

    def _add_reservoirs(self) -> None:
        d, pressure = self.design, self.reservoir_pressure
        nodes = self.nodes_of(k for k in self.phases if self.commands[k].reservoir)

        def flow(s: float) -> Any:
            ends = self._reservoir_valve_ends(s)
            if d.inertial:
                upstream = self._stored_temperature(s)
                return d.throttle * laws.rated_valve_flow(d.flow_coefficient, *ends, upstream)
            return d.throttle * laws.linear_valve_flow(d.reservoir_conductance, *ends)

        if d.inertial:
            self._add("stored_drive", "dimensionless", nodes)
            self._equate_nodes(
                "stored_drop",
                lambda s: self.open_pressure(s) == self._reservoir_valve_ends(s)[1],
                nodes,
            )
        self._define("stored_flow", "kg/s", flow, nodes)

        @self.Constraint(RESERVOIRS, self.phases)
        def reservoir_balance(_: Any, name: str, k: int) -> Any:
            is_open = self.commands[k].reservoir == name
            return pressure[name, k + 1] == (
                self.open_pressure(k + 1) if is_open else pressure[name, k]
            )

        # With blow-by no cycle repeats exactly, and without it one of these equations is implied.
        self.reservoir_return = Constraint(
            RESERVOIRS, rule=lambda _, name: pressure[name, END] == pressure[name, 0] + self.drift
        )
        self.mean_pressure = Expression(
            RESERVOIRS, rule=lambda _, name: (pressure[name, BLOW_OUT] + pressure[name, END]) / 2
        )
        self.inventory = Constraint(
            expr=sum(self.mean_pressure.values()) == len(RESERVOIRS) * d.mean_pressure
        )

    def _reservoir_valve_ends(self, s: float) -> tuple[Any, Any]:
        warm = self.warm_pressure[s]
        if not self.design.inertial:
            return warm, self.open_pressure(s)
        return warm, warm * (1 - smooth_forms.two_way_drop(self.stored_drive[s]))

    def _stored_temperature(self, s: float) -> Any:
        """The temperature upstream of the open reservoir valve."""
        index = RESERVOIRS.index(self.commands[phase_of(s)].reservoir)
        stored = self.design.reservoir_temperature[index]
        forward = laws.forward_fraction(*self._reservoir_valve_ends(s))
        return stored + forward * (self.warm_temperature[s] - stored)

    def valve_ends(self, valve: str, s: float) -> tuple[Any, Any]:
        """The pressures before and after the intake or the exhaust."""
        d = self.design
        if valve == "exhaust":
            return self.cold_pressure[s], d.exhaust_pressure
        return self.plenum_pressure[s] if d.inertial else d.supply_pressure, self.cold_pressure[s]

    def valve_size(self, valve: str) -> tuple[Any, Any]:
        """The open area and the loss of the intake or the exhaust."""
        return getattr(self.design, f"{valve}_area"), getattr(self.design, f"{valve}_loss")

    def _add_cold_valve(self, valve: str, density: Callable[[float], Any]) -> None:
        d = self.design
        nodes = self.nodes_of(k for k in self.phases if self.commands[k].valve == valve)

        def flow(s: float) -> Any:
            upstream, downstream = self.valve_ends(valve, s)
            if not d.inertial:
                return laws.linear_valve_flow(d.valve_conductance, upstream, downstream)
            forward = smooth_forms.forward_drop(drive[s])
            return laws.orifice_flow(*self.valve_size(valve), density(s), upstream, forward)

        def drop(s: float) -> Any:
            upstream, downstream = self.valve_ends(valve, s)
            return downstream == upstream * (1 - smooth_forms.one_way_drop(drive[s]))

        if d.inertial:
            drive = self._add(f"{valve}_drive", "dimensionless", nodes)
            self._equate_nodes(f"{valve}_drop", drop, nodes)
        self._define(f"{valve}_flow", "kg/s", flow, nodes)

    def _add_motion(self) -> None:
        d = self.design
        area = math.pi / 4 * d.bore**2
        self._add("reaction", "dimensionless", self.nodes)

        def force(s: float) -> Any:
            return (
                laws.driving_force(
                    d.bore, d.piston_mass, self.cold_pressure[s], self.warm_pressure[s]
                )
                - laws.friction_force(d.friction, self.piston_velocity(s), _CREEP)
                - self.reaction[s] * area * d.supply_pressure
            )

        def inertia(s: float) -> Any:
            return (_SLOW_INERTIA if is_slow(s) else 1) * d.piston_mass

        @self.Constraint(STROKES)
        def swing_equation(_: Any, k: int) -> Any:
            blow = self.duration[k - 1]
            spring = self.warm_pressure[k], self.warm_volume(k)
            return self.swing[k] == smooth_forms.swing_time(blow, d.bore, d.piston_mass, *spring)

        def contact(s: float) -> Any:
            position = (self.cold_volume[s] - d.clearance_volume) / d.swept_volume
            return smooth_forms.contact_residual(position, self.reaction[s]) == 0

        self._add_rate("cold_volume", lambda s: area * self.piston_velocity(s))
        self._add_rate("velocity", lambda s: force(s) / inertia(s))
        self._equate_nodes("contact", contact)

    def _add_blow_by(self) -> None:
        """Gas that crosses the seal arrives at the mean temperature of the space that it enters."""
        d = self.design
        for name, unit, values in (
            ("cold_temperature", "K", self.cold.temperature),
            ("cold_enthalpy", "J/kg", self.cold_enthalpy),
            ("warm_temperature", "K", self.warm_temperature),
        ):
            mean = self._add(f"mean_{name}", unit)
            averaging = Constraint(expr=mean * self.period == self.integral(values.__getitem__))
            self.add_component(f"{name}_averaging", averaging)
        seal = laws.gap_temperature(
            self.mean_cold_temperature, self.mean_warm_temperature, d.gap_length, d.piston_length
        )

        def flow(s: float) -> Any:
            cold, warm = self.cold_pressure[s], self.warm_pressure[s]
            rising, falling = cold / seal, warm / self.warm_temperature[s]
            density = self._by_direction(s, rising, falling) / self.gas_constant
            return laws.gap_flow(d.bore, d.gap, d.gap_length, d.gap_viscosity, density, cold - warm)

        self._define("leak", "kg/s", flow)

    def _by_direction(self, s: float, rising: Any, falling: Any) -> Any:
        forward = laws.forward_fraction(self.cold_pressure[s], self.warm_pressure[s])
        return falling + forward * (rising - falling)

    def leak_from_cold(self, s: float) -> Any:
        """The enthalpy that blow-by takes from the cold space."""
        return self.leak[s] * self._by_direction(s, self.cold_enthalpy[s], self.mean_cold_enthalpy)

    def leak_to_warm(self, s: float) -> Any:
        """The enthalpy that blow-by brings to the warm space."""
        temperature = self._by_direction(s, self.mean_warm_temperature, self.warm_temperature[s])
        return self.leak[s] * self._warm_enthalpy(temperature)

    def _warm_enthalpy(self, temperature: Any) -> Any:
        return GAMMA / (GAMMA - 1) * self.gas_constant * temperature

    def _add_balances(self, inlet: Any) -> None:
        d = self.design

        def net(*flows: tuple[Any, Callable[[float], Any]]) -> Callable[[float], Any]:
            """The sum of each flow that exists at a node, times what it carries."""
            return lambda s: sum(flow[s] * carried(s) for flow, carried in flows if s in flow)

        def leaked(carried: Callable[[float], Any]) -> Callable[[float], Any]:
            return carried if d.inertial else lambda _: 0

        taken_in, let_out, stored = self.intake_flow, self.exhaust_flow, self.stored_flow
        cold_mass = net((taken_in, lambda _: 1), (let_out, lambda _: -1))
        cold_energy = net(
            (taken_in, lambda _: inlet.enth_mass), (let_out, lambda s: -self.cold_enthalpy[s])
        )
        stored_mass = net((stored, lambda _: 1))
        stored_energy = net((stored, lambda s: self._warm_enthalpy(self._stored_temperature(s))))
        leak = leaked(lambda s: self.leak[s])
        from_cold, to_warm = leaked(self.leak_from_cold), leaked(self.leak_to_warm)

        self._add_rate("stored_mass", stored_mass)
        self._add_rate("cold_mass", lambda s: cold_mass(s) - leak(s))
        self._add_rate("warm_mass", lambda s: leak(s) - stored_mass(s))
        self._add_rate(
            "cold_energy",
            lambda s: cold_energy(s) - from_cold(s),
            lambda s: -self.cold_pressure[s] * self.slope("cold_volume", s),
        )
        self._add_rate(
            "warm_energy",
            lambda s: to_warm(s) - stored_energy(s),
            lambda s: self.warm_pressure[s] * self.slope("cold_volume", s),
        )
        if d.inertial:
            stiffness = inlet.pressure / (inlet.dens_mass * d.plenum_volume)

            def plenum(s: float) -> Any:
                ends = inlet.pressure, self.plenum_pressure[s]
                fed = laws.feed_flow(d.feed_resistance, *ends, inlet.temperature)
                return stiffness * (fed - taken_in[s] if s in taken_in else fed)

            self._add_rate("plenum_pressure", plenum)

        @self.Constraint(self.state_names)
        def periodicity(_: Any, name: str) -> Any:
            state = self.component(name)
            if name == "velocity":
                return state[0] == self.piston_velocity(END)
            return state[0] == (0 if name == "stored_mass" else state[END])

    def _add_endings(self) -> None:
        d = self.design

        @self.Constraint(self.phases)
        def ending(_: Any, k: int) -> Any:
            usual = self.commands[k].time_limit
            if usual is None:
                usual = d.swept_volume / (
                    self.gas_constant * d.supply_temperature * d.valve_conductance
                )
            nearest = functools.reduce(smooth_forms.nearer, self.distances(k + 1).values())
            return smooth_forms.ending_residual(self.duration[k] / usual, nearest) == 0

    def _add_totals(self) -> None:
        self._add("work", "J")
        self._add("intake_mass", "kg")
        self._add("reservoir_heat", "J", RESERVOIRS)
        self.period_equation = Constraint(expr=self.period == sum(self.duration.values()))
        indicated = sum(
            weight * self.cold_pressure[s] * self.slope("cold_volume", s)
            for s, weight in self.weights.items()
        )
        self.work_equation = Constraint(expr=self.work == indicated)
        taken_in = self.integral(self.intake_flow.__getitem__, self.intake_flow)
        self.intake_mass_equation = Constraint(expr=self.intake_mass == taken_in)

        @self.Constraint(RESERVOIRS)
        def reservoir_heat_equation(_: Any, name: str) -> Any:
            received = self.integral(
                lambda s: self.stored_flow[s] * self._warm_enthalpy(self._stored_temperature(s)),
                self.nodes_of(k for k in self.phases if self.commands[k].reservoir == name),
            )
            return self.reservoir_heat[name] == received - self.kept_energy(name)

    def kept_energy(self, name: str) -> Any:
        """The internal energy that the drift adds to a reservoir in a cycle."""
        return self.drift * self.design.reservoir_volume[RESERVOIRS.index(name)] / (GAMMA - 1)
