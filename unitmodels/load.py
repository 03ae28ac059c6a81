"""The exchangers in which a stream takes up a load, or gives heat to a coolant."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Constraint, value
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, fixed_enthalpy, suggest
from cryocycle.unitmodels.load_laws import load_temperature
from cryocycle.unitmodels.recuperator.profile import Side


def carried_duty(side: Side, temperature: float, conductance: float | None) -> float:
    """The heat that a stream takes from a load at ``temperature``, from tables."""
    most = side.heat_to_reach(temperature)
    if conductance is None:
        return most

    def excess(duty: float) -> float:
        return warmed_load(side, duty, conductance) - temperature

    return most if excess(0) * excess(most) >= 0 else brentq(excess, 0, most, rtol=1e-9)


def warmed_load(side: Side, duty: float, conductance: float | None) -> float:
    """The temperature of a load that gives ``duty`` to a stream, from tables."""
    outlet = float(side.temperatures(duty, 1.0))
    if conductance is None:
        return outlet
    capacity = side.flow * side.fluid.ideal_cp(outlet)
    return load_temperature(side.temperature, outlet, duty, conductance, capacity)


class LoadExchangerScaler(MagnitudeScaler):
    """Scales a ``LoadExchanger`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        inlet = model.properties_in[model.now]
        capacity = inlet.flow_mass.value * inlet.params.fluid.gas_constant
        yield model.duty, 0.1 * capacity * inlet.temperature.value
        yield model.pressure_drop, 1e-3 * inlet.pressure.value


class LoadExchangerInitializer(EstimateInitializer):
    """Initialises a ``LoadExchanger`` from its inlet."""


LoadExchanger: Any  # made by the decorator below


@declare_process_block_class("LoadExchanger")
class LoadExchangerData(SteadyUnitData):
    """A heat load on a stream, with ports ``inlet`` and ``outlet``.

    Fix the inlet, and ``duty`` or ``temperature``. The load's ``temperature`` is that of the gas
    leaving; with ``has_conductance`` it is warmer, by what the fixed ``conductance`` needs.
    ``pressure_drop`` starts fixed at zero.
    """

    default_scaler = LoadExchangerScaler
    default_initializer = LoadExchangerInitializer
    carries_para_fraction = True
    #: The sign of the heat that the stream gains from a positive duty.
    _sign = 1

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare(
        "has_conductance",
        ConfigValue(
            default=False, domain=Bool, description="Whether a conductance joins load and gas"
        ),
    )

    def build(self) -> None:
        super().build()
        inlet = self.add_stream("inlet", "properties_in", inlet=True)
        outlet = self.add_stream("outlet", "properties_out")
        duty = self.add_variable("duty", "W", "Duty")
        temperature = self.add_variable("temperature", "K", "Load temperature")
        drop = self.add_variable("pressure_drop", "Pa", "Pressure drop", 0)
        drop.fix()
        if self.config.has_conductance:
            self.add_variable("conductance", "W/K", "Conductance")

        self.mass_balance = Constraint(expr=outlet.flow_mass == inlet.flow_mass)
        self.pressure_balance = Constraint(expr=outlet.pressure == inlet.pressure - drop)
        self.energy_balance = Constraint(
            expr=outlet.enth_mass - inlet.enth_mass == self._sign * duty / inlet.flow_mass
        )
        self.heat_transfer = Constraint(expr=temperature == self._load_temperature())
        self.keep_para_fraction(inlet)

    def _load_temperature(self) -> Any:
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        if not self.config.has_conductance:
            return outlet.temperature
        capacity = outlet.flow_mass * outlet.cp_mass
        gain = self._sign * self.duty[t]
        return load_temperature(
            inlet.temperature, outlet.temperature, gain, self.conductance[t], capacity
        )

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet and the specification, with no solver."""
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        self.estimate_inlet(inlet)
        if outlet.pressure.fixed:
            suggest(self.pressure_drop[t], inlet.pressure.value - outlet.pressure.value)
        flow, start = inlet.flow_mass.value, inlet.enth_mass.value
        pressure = inlet.pressure.value - self.pressure_drop[t].value
        if not (flow > 0 and pressure > 0):
            raise NoSolutionError(
                f"{self.local_name} needs a flow, and a pressure drop below its inlet pressure."
            )
        if (enthalpy := fixed_enthalpy(outlet, pressure)) is not None:
            suggest(self.duty[t], self._sign * flow * (enthalpy - start))
        elif self.temperature[t].fixed:
            drop = self.pressure_drop[t].value
            side = Side(inlet.fluid, flow, inlet.pressure.value, start, drop)
            conductance = value(self.conductance[t]) if self.config.has_conductance else None
            gain = carried_duty(side, self.temperature[t].value, conductance)
            suggest(self.duty[t], self._sign * gain)
        enthalpy = start + self._sign * value(self.duty[t]) / flow
        outlet.assign(flow_mass=flow, pressure=pressure, enthalpy=enthalpy)
        suggest(self.temperature[t], evaluate(self._load_temperature()))

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("duty", "temperature", "conductance", "pressure_drop")


GasCooler: Any  # made by the decorator below


@declare_process_block_class("GasCooler")
class GasCoolerData(LoadExchangerData):
    """A ``LoadExchanger`` whose ``duty`` leaves the stream, to a coolant at ``temperature``."""

    _sign = -1
