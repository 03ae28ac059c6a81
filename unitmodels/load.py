"""The exchanger in which the gas takes up a refrigeration load."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Constraint, value
from scipy.optimize import brentq

from cryocycle.core.dimensions import Conductance, Power, Temperature
from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs, tanh
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, fixed_enthalpy, suggest
from cryocycle.unitmodels.recuperator.profile import Side


@law
def load_temperature(
    inlet: Temperature,
    outlet: Temperature,
    duty: Power,
    conductance: Conductance,
    capacity: Conductance,
) -> Temperature:
    """The uniform temperature of a load that passes ``duty`` to a stream through ``conductance``.

    T = T_out + (Q / G) NTU / (exp(NTU) - 1), where NTU = G (T_out - T_in) / Q. That is 0 / 0 at no
    load, so below a rise of a millikelvin NTU becomes G over the local ``capacity``, m cp.
    """
    small = 1e-3 * capacity
    ntu = conductance * ((outlet - inlet) * duty + small**2 / capacity) / (duty**2 + small**2)
    half = smooth_abs(ntu / 2, 1e-4)
    return outlet + duty / conductance * (half / tanh(half) - ntu / 2)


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
            expr=outlet.enth_mass - inlet.enth_mass == duty / inlet.flow_mass
        )
        self.heat_transfer = Constraint(expr=temperature == self._load_temperature())

    def _load_temperature(self) -> Any:
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        if not self.config.has_conductance:
            return outlet.temperature
        capacity = outlet.flow_mass * outlet.cp_mass
        return load_temperature(
            inlet.temperature, outlet.temperature, self.duty[t], self.conductance[t], capacity
        )

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet and the specification, with no solver."""
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        inlet.estimate()
        if outlet.pressure.fixed:
            suggest(self.pressure_drop[t], inlet.pressure.value - outlet.pressure.value)
        flow, start = inlet.flow_mass.value, inlet.enth_mass.value
        pressure = inlet.pressure.value - self.pressure_drop[t].value
        if not (flow > 0 and pressure > 0):
            raise NoSolutionError(
                f"{self.local_name} needs a flow, and a pressure drop below its inlet pressure."
            )
        if (enthalpy := fixed_enthalpy(outlet, pressure)) is not None:
            suggest(self.duty[t], flow * (enthalpy - start))
        elif self.temperature[t].fixed:
            drop = self.pressure_drop[t].value
            side = Side(inlet.params.fluid, flow, inlet.pressure.value, start, drop)
            conductance = value(self.conductance[t]) if self.config.has_conductance else None
            suggest(self.duty[t], carried_duty(side, self.temperature[t].value, conductance))
        enthalpy = start + value(self.duty[t]) / flow
        outlet.assign(flow_mass=flow, pressure=pressure, enthalpy=enthalpy)
        suggest(self.temperature[t], evaluate(self._load_temperature()))

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("duty", "temperature", "conductance", "pressure_drop")
