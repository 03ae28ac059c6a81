"""The recuperator as an IDAES unit."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import Bool, ConfigValue, In, ListOf, PositiveInt
from pyomo.environ import Constraint, RangeSet, Set, Var, quicksum, value

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, fixed_enthalpy, suggest
from cryocycle.unitmodels.recuperator import laws
from cryocycle.unitmodels.recuperator.effectiveness import SIDES, LargestDuty
from cryocycle.unitmodels.recuperator.profile import (
    SPECIFICATIONS,
    Counterflow,
    Profile,
    Side,
    crosses,
    duty_error,
)


class RecuperatorScaler(MagnitudeScaler):
    """Scales a ``Recuperator`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        yield model.log_difference, 1.0
        yield model.warm_difference, 1.0
        yield model.cold_difference, 1.0
        for side in SIDES:
            inlet, _, drop = model.side(side)
            yield drop, 1e-3 * inlet.pressure.value
        if model.config.has_axial_conduction:
            yield model.axial_heat, 1e-3 * abs(model.duty[model.now].value or 1.0)
        if model.config.has_wet_limit:
            yield model.limit_enthalpy, model.hot_in[model.now].params.fluid.enthalpy_scale


class RecuperatorInitializer(EstimateInitializer):
    """Initialises a ``Recuperator``, and refuses it if its temperatures cross anywhere."""


Recuperator: Any  # made by the decorator below


@declare_process_block_class("Recuperator")
class RecuperatorData(SteadyUnitData):
    """A counterflow heat exchanger in cells of equal duty, stepped in enthalpy.

    Ports: ``hot_side_inlet``, ``hot_side_outlet``, ``cold_side_inlet`` and ``cold_side_outlet``.

    Fix both inlets and one of ``ua``, ``effectiveness``, ``duty``, ``warm_difference``,
    ``cold_difference`` or an outlet temperature. ``hot_pressure_drop`` and ``cold_pressure_drop``
    start fixed at zero. With ``has_axial_conduction``, also fix ``axial_resistance``.

    Axial conduction is lumped on the outlets (Fraser 2006, Eq 5.15 and 5.16): the cells pass
    ``core_duty``, and the streams gain and lose ``duty``, which is less by ``axial_heat``.
    """

    default_scaler = RecuperatorScaler
    default_initializer = RecuperatorInitializer

    CONFIG = SteadyUnitData.CONFIG()
    for _side in SIDES:
        CONFIG.declare(
            f"{_side}_property_package",
            ConfigValue(
                domain=is_physical_parameter_block,
                description=f"The {_side} side's fluid, if not that of property_package",
            ),
        )
    CONFIG.declare(
        "cells", ConfigValue(default=50, domain=PositiveInt, description="Cells of equal duty")
    )
    CONFIG.declare(
        "has_axial_conduction",
        ConfigValue(default=False, domain=Bool, description="Whether the walls conduct axially"),
    )
    CONFIG.declare(
        "two_phase_sides",
        ConfigValue(
            [], ListOf(str, In(SIDES)), "The sides that may be wet, whatever two_phase says"
        ),
    )
    CONFIG.declare(
        "has_wet_limit",
        ConfigValue(
            False, Bool, "Whether the cold stream may enter at the hot one's boiling point"
        ),
    )
    CONFIG.declare(
        "stack_rates",
        ConfigValue(
            default=[],
            domain=ListOf(str, In(["ua", "axial_resistance"])),
            description="The variables to compute from a perforated-plate stack, named stack",
        ),
    )

    def build(self) -> None:
        super().build()
        if "axial_resistance" in self.config.stack_rates and not self.config.has_axial_conduction:
            raise ConfigurationError(
                f"{self.name} needs has_axial_conduction=True to rate its axial resistance."
            )
        for side in SIDES:
            package = self.package(self.config[f"{side}_property_package"])
            for port, name in (("inlet", f"{side}_in"), ("outlet", f"{side}_out")):
                states = package.build_state_block(
                    self.flowsheet().time,
                    defined_state=port == "inlet",
                    two_phase=self._is_two_phase(side),
                )
                self.add_component(name, states)
                self.add_port(f"{side}_side_{port}", states)
            self.add_variable(
                f"{side}_pressure_drop", "Pa", f"{side.title()} pressure drop", 0
            ).fix()
        self.add_variable("ua", "W/K", "UA").setlb(0)
        self.add_variable("duty", "W", "Duty")
        self.add_variable("core_duty", "W", "Heat passed between the streams")
        self.add_variable("effectiveness", "dimensionless", "Effectiveness")
        self.add_variable("warm_difference", "K", "Warm end difference")
        self.add_variable("cold_difference", "K", "Cold end difference")
        self._add_balances()
        self._add_cells()
        self._add_axial_conduction()
        self._add_effectiveness()
        if self.config.stack_rates:
            self._add_stack()

    def _is_two_phase(self, side: str) -> bool | None:
        return side in self.config.two_phase_sides or self.config.two_phase

    def side(self, side: str) -> tuple[Any, Any, Any]:
        """The inlet state, outlet state and pressure drop of the ``hot`` or ``cold`` side."""
        inlet, outlet, drop = (
            self.component(f"{side}_{part}")[self.now] for part in ("in", "out", "pressure_drop")
        )
        return inlet, outlet, drop

    def _add_balances(self) -> None:
        t = self.now
        self.sides = Set(initialize=SIDES)

        @self.Constraint(self.sides)
        def mass_balance(b: Any, side: str) -> Any:
            inlet, outlet, _ = b.side(side)
            return outlet.flow_mass == inlet.flow_mass

        @self.Constraint(self.sides)
        def pressure_balance(b: Any, side: str) -> Any:
            inlet, outlet, drop = b.side(side)
            return outlet.pressure == inlet.pressure - drop

        @self.Constraint(self.sides)
        def energy_balance(b: Any, side: str) -> Any:
            inlet, outlet, _ = b.side(side)
            high, low = (inlet, outlet) if side == "hot" else (outlet, inlet)
            return high.enth_mass - low.enth_mass == b.duty[t] / inlet.flow_mass

        self.warm_end = Constraint(
            expr=self.warm_difference[t]
            == self.hot_in[t].temperature - self.cold_out[t].temperature
        )
        self.cold_end = Constraint(
            expr=self.cold_difference[t]
            == self.hot_out[t].temperature - self.cold_in[t].temperature
        )

    def _add_cells(self) -> None:
        t, cells = self.now, self.config.cells
        self.nodes = RangeSet(0, cells, doc="Cell boundaries, from the cold end")
        self.hot = self.states_along("hot", [1 - i / cells for i in self.nodes])
        self.cold = self.states_along("cold", [i / cells for i in self.nodes])
        self.log_difference = logs = Var(
            self.nodes, initialize=0, doc="Logarithm of the temperature difference in kelvin"
        )
        hot, cold = self.hot.temperature, self.cold.temperature

        @self.Constraint(self.nodes)
        def node_difference(b: Any, i: int) -> Any:
            return hot[i] - cold[i] == laws.difference(logs[i])

        cell_duty = self.core_duty[t] / cells
        self.heat_transfer = Constraint(
            expr=self.ua[t]
            == quicksum(
                laws.cell_conductance(cell_duty, logs[i], logs[i + 1]) for i in range(cells)
            )
        )

    def states_along(self, side: str, travelled: list[Any]) -> Any:
        """An array of the states of one side, at these fractions of its way from the inlet."""
        inlet, _, drop = self.side(side)
        change = self.core_duty[self.now] / inlet.flow_mass
        sign = -1 if side == "hot" else 1
        return inlet.params.build_state_array(
            range(len(travelled)),
            pressure=lambda i: inlet.pressure - travelled[i] * drop,
            enthalpy=lambda i: inlet.enth_mass + sign * travelled[i] * change,
            two_phase=self._is_two_phase(side),
        )

    def _add_axial_conduction(self) -> None:
        t = self.now
        conducted: Any = 0
        if self.config.has_axial_conduction:
            resistance = self.add_variable("axial_resistance", "K/W", "Axial resistance")
            conducted = self.add_variable("axial_heat", "W", "Axial conduction", 0)
            ends = self.cold.temperature[self.config.cells], self.cold.temperature[0]
            self.axial_conduction = Constraint(expr=conducted == laws.axial_heat(*ends, resistance))
        self.net_duty = Constraint(expr=self.duty[t] == self.core_duty[t] - conducted)

    def _add_effectiveness(self) -> None:
        hot, cold = (self.side(side)[:2] for side in SIDES)
        self.largest_duty = LargestDuty(self, hot, cold, self.config.has_wet_limit)
        self.effectiveness_definition = Constraint(
            expr=self.duty[self.now] == self.effectiveness[self.now] * self.largest_duty.heat
        )

    def _add_stack(self) -> None:
        from cryocycle.unitmodels.plate_stack import PlateStack

        self.stack = PlateStack(property_package=self.hot_in[self.now].params)
        self.stack.attach(self.hot_in, self.cold_in)

        @self.Constraint(self.config.stack_rates)
        def stack_rating(b: Any, name: str) -> Any:
            return b.component(name)[b.now] == b.stack.component(name)[b.now]

    def differences(self) -> list[Any]:
        """The temperature difference at each node, from the cold end. The least is the pinch."""
        return [laws.difference(log) for log in self.log_difference.values()]

    def counterflow(self) -> Counterflow:
        """The exchanger on floats, at the present inlets."""
        streams = []
        for side in SIDES:
            inlet, _, drop = self.side(side)
            flow, pressure = inlet.flow_mass.value, inlet.pressure.value
            if not flow > 0:
                raise NoSolutionError(f"The {side} side of {self.local_name} needs a flow.")
            if not drop.value < pressure:
                raise NoSolutionError(
                    f"The {side} side of {self.local_name} cannot lose {drop.value:.6g} Pa, "
                    f"since it enters at {pressure:.6g} Pa."
                )
            streams.append(
                Side(inlet.params.fluid, flow, pressure, inlet.enth_mass.value, drop.value)
            )
        conducts = self.config.has_axial_conduction
        resistance = value(self.axial_resistance[self.now]) if conducts else math.inf
        return Counterflow(streams[0], streams[1], self.config.cells, resistance)

    def estimate(self, duty: float | None = None) -> None:
        """Set every unfixed variable from the inlets and the specification, with no solver.

        ``duty`` overrides the specification. With neither, the present ``ua`` is taken as given.
        """
        for side in SIDES:
            inlet, outlet, drop = self.side(side)
            inlet.estimate()
            if outlet.pressure.fixed:
                suggest(drop, inlet.pressure.value - outlet.pressure.value)
        if self.config.stack_rates:
            self.stack.estimate()
            for name in self.config.stack_rates:
                suggest(self.component(name)[self.now], self.stack.component(name)[self.now].value)

        exchanger = self.counterflow()
        for side, stream in zip(SIDES, (exchanger.hot, exchanger.cold), strict=True):
            suggest(self.side(side)[1].pressure, stream.outlet_pressure)
        ua = self.ua[self.now]
        if duty is not None:
            profile = exchanger.solve("duty", duty, self.local_name)
        elif (duty := self._specified_duty()) is not None:
            profile = exchanger.examine(duty, self.local_name)
        elif ua.value is not None:
            profile = exchanger.solve("ua", ua.value, self.local_name)
        else:
            raise NoSolutionError(f"Fix one of {', '.join(SPECIFICATIONS)} on {self.name}.")
        profile.refuse_reversal(self.local_name)
        self._assign(profile, ua.value if duty is None or ua.fixed else None)

    def _specified_duty(self) -> float | None:
        """The exact duty, if that follows from the specification without rating the cells."""
        t = self.now
        if self.duty[t].fixed:
            return self.duty[t].value
        if self.effectiveness[t].fixed:
            return self.effectiveness[t].value * self.largest_duty.exact()
        for side, sign, end, facing in (
            ("hot", 1, self.cold_difference[t], self.cold_in[t]),
            ("cold", -1, self.warm_difference[t], self.hot_in[t]),
        ):
            inlet, outlet, _ = self.side(side)
            pressure = outlet.pressure.value
            enthalpy = fixed_enthalpy(outlet, pressure)
            if end.fixed:
                leaving = facing.temperature.value + sign * end.value
                enthalpy = inlet.params.fluid.state(pressure=pressure, temperature=leaving).enthalpy
            if enthalpy is not None:
                return sign * inlet.flow_mass.value * (inlet.enth_mass.value - enthalpy)
        return None

    def _assign(self, profile: Profile, ua: float | None) -> None:
        t, exchanger = self.now, profile.exchanger
        suggest(self.duty[t], profile.duty)
        suggest(self.core_duty[t], profile.core_duty)
        if self.config.has_axial_conduction:
            suggest(self.axial_heat[t], profile.core_duty - profile.duty)
        for outlet, stream, heat in (
            (self.hot_out[t], exchanger.hot, -profile.duty),
            (self.cold_out[t], exchanger.cold, profile.duty),
        ):
            outlet.assign(
                flow_mass=stream.flow,
                pressure=stream.outlet_pressure,
                enthalpy=stream.enthalpy + heat / stream.flow,
            )
        x = exchanger.nodes
        self.hot.estimate(*exchanger.hot.conditions(-profile.core_duty * (1 - x), 1 - x))
        self.cold.estimate(*exchanger.cold.conditions(profile.core_duty * x, x))
        logs = profile.log_differences(ua)
        for variable, log in zip(self.log_difference.values(), logs, strict=True):
            suggest(variable, log)
        suggest(self.ua[t], profile.conductance(logs))
        suggest(self.warm_difference[t], value(self.warm_end.expr.args[1]))
        suggest(self.cold_difference[t], value(self.cold_end.expr.args[1]))
        self.largest_duty.estimate()
        suggest(self.effectiveness[t], profile.effectiveness)

    def _survey(self) -> Profile:
        # Checking, counting cells and drawing all ask for it at the same point.
        key = self.counterflow(), self.core_duty[self.now].value
        if getattr(self, "_surveyed", (None,))[0] != key:
            self._surveyed = key, key[0].survey(key[1])
        return self._surveyed[1]

    def check(self) -> None:
        """Raise ``NoSolutionError`` if the solved exchanger is impossible, between nodes too."""
        survey = self._survey()
        survey.refuse_reversal(self.local_name)
        survey.exchanger.refuse_cross(survey, self.local_name)
        self.largest_duty.check()

    def cells_needed(self, tolerance: float | None = None) -> int:
        """How many cells would make the solved duty right to ``tolerance``, in W.

        The default is 1e-4 of the duty. The result is the present count times a power of two.
        """
        survey = self._survey()
        if not survey.duty > 0:
            return self.config.cells
        tolerance = tolerance or 1e-4 * survey.core_duty
        excess = duty_error(survey, self.ua[self.now].value, tolerance) / tolerance
        # The error falls with the square of the count.
        doublings = max(math.ceil(math.log(excess, 4)), crosses(survey))
        return self.config.cells * 2**doublings

    def curves(self) -> dict[str, list[float]]:
        """The ``duty`` passed from the cold end, with the ``hot`` and ``cold`` temperatures."""
        duties = np.linspace(0, self.core_duty[self.now].value, self.config.cells + 1)
        return {
            "duty": duties.tolist(),
            "hot": [node.value for node in self.hot.temperature.values()],
            "cold": [node.value for node in self.cold.temperature.values()],
        }

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        drops = (f"{side}_pressure_drop" for side in SIDES)
        contents = self.performance(*SPECIFICATIONS, "axial_heat", *drops)
        return contents | {"exprs": {"Pinch": min(self.differences(), key=evaluate)}}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {
            f"{side.title()} {end}": self.component(f"{side}_side_{end}")
            for side in SIDES
            for end in ("inlet", "outlet")
        }
        return create_stream_table_dataframe(ports, time_point=time_point)
