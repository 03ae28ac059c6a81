"""A compressor, adiabatic or cooled."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Constraint, value

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, fixed_enthalpy, suggest


class GasCompressorScaler(MagnitudeScaler):
    """Scales a ``GasCompressor`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        if model.config.cooled:
            yield model.heat_rejected, abs(model.power[model.now].value or 1.0)


class GasCompressorInitializer(EstimateInitializer):
    """Initialises a ``GasCompressor`` from its inlet and outlet pressure."""


GasCompressor: Any  # made by the decorator below


@declare_process_block_class("GasCompressor")
class GasCompressorData(SteadyUnitData):
    """A compressor, with ports ``inlet`` and ``outlet``.

    Fix the inlet, the outlet pressure or ``pressure_ratio``, and ``efficiency`` or ``power``.
    The efficiency is isentropic, and the outlet temperature may take its place.

    A ``cooled`` compressor stands for a train of stages with their coolers. Fix its outlet
    temperature too. Its efficiency is isothermal: the ideal power is the rise in Gibbs energy,
    m [g(p_out, T_out) - g(p_in, T_out)], and ``heat_rejected`` closes the energy balance.
    """

    default_scaler = GasCompressorScaler
    default_initializer = GasCompressorInitializer
    carries_para_fraction = True

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare("cooled", ConfigValue(False, Bool, "Whether it rejects heat as it compresses"))

    def build(self) -> None:
        super().build()
        inlet = self.add_stream("inlet", "properties_in", inlet=True)
        outlet = self.add_stream("outlet", "properties_out")
        cooled = self.config.cooled
        ideal = self.add_state("properties_ideal")
        ratio = self.add_variable("pressure_ratio", "dimensionless", "Pressure ratio")
        kind = "Isothermal" if cooled else "Isentropic"
        efficiency = self.add_variable("efficiency", "dimensionless", f"{kind} efficiency")
        power = self.add_variable("power", "W", "Shaft power")
        rejected = self.add_variable("heat_rejected", "W", "Heat rejected") if cooled else 0

        self.mass_balance = Constraint(expr=outlet.flow_mass == inlet.flow_mass)
        self.pressure_balance = Constraint(expr=outlet.pressure == ratio * inlet.pressure)
        self.energy_balance = Constraint(
            expr=outlet.enth_mass - inlet.enth_mass == (power - rejected) / inlet.flow_mass
        )
        # Cooled, the ideal state is the start of the isotherm; adiabatic, the end of the isentrope.
        self.ideal_flow = Constraint(expr=ideal.flow_mass == inlet.flow_mass)
        self.ideal_pressure = Constraint(
            expr=ideal.pressure == (inlet if cooled else outlet).pressure
        )
        self.ideal_state = Constraint(
            expr=ideal.temperature == outlet.temperature
            if cooled
            else ideal.entr_mass == inlet.entr_mass
        )
        self.shaft_power = Constraint(expr=efficiency * power == self._ideal_power())
        self.keep_para_fraction(inlet)

    def _ideal_power(self) -> Any:
        t = self.now
        inlet, outlet, ideal = (
            self.properties_in[t],
            self.properties_out[t],
            self.properties_ideal[t],
        )
        if not self.config.cooled:
            return inlet.flow_mass * (ideal.enth_mass - inlet.enth_mass)
        heat = outlet.temperature * (outlet.entr_mass - ideal.entr_mass)
        return inlet.flow_mass * (outlet.enth_mass - ideal.enth_mass - heat)

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet and the specification, with no solver."""
        t = self.now
        inlet, outlet, ideal = (
            self.properties_in[t],
            self.properties_out[t],
            self.properties_ideal[t],
        )
        ratio, power, efficiency = self.pressure_ratio[t], self.power[t], self.efficiency[t]
        self.estimate_inlet(inlet)
        flow, start = inlet.flow_mass.value, inlet.state()
        pressure = start.pressure * ratio.value if ratio.fixed else outlet.pressure.value
        if pressure is None or not pressure > start.pressure:
            raise NoSolutionError(
                f"{self.local_name} needs an outlet pressure above its inlet's, "
                f"{start.pressure:.6g} Pa."
            )
        suggest(ratio, pressure / start.pressure)
        enthalpy = fixed_enthalpy(outlet, pressure)
        if self.config.cooled:
            enthalpy = outlet.enth_mass.value if enthalpy is None else enthalpy
            if enthalpy is None:
                raise NoSolutionError(f"Fix the outlet temperature of {self.name}.")
            outlet.assign(flow_mass=flow, pressure=pressure, enthalpy=enthalpy)
            ideal.assign(
                flow_mass=flow, pressure=start.pressure, temperature=value(outlet.temperature)
            )
        else:
            ideal.assign(flow_mass=flow, pressure=pressure, entropy=start.entropy)
            if enthalpy is not None:
                suggest(power, flow * (enthalpy - start.enthalpy))
        if power.fixed or (enthalpy is not None and not self.config.cooled):
            suggest(efficiency, evaluate(self._ideal_power()) / power.value)
        suggest(power, evaluate(self._ideal_power()) / value(efficiency))
        self.check()
        if self.config.cooled:
            suggest(self.heat_rejected[t], power.value - flow * (enthalpy - start.enthalpy))
        else:
            enthalpy = start.enthalpy + power.value / flow
            outlet.assign(flow_mass=flow, pressure=pressure, enthalpy=enthalpy)

    def check(self) -> None:
        """Raise ``NoSolutionError`` unless the efficiency lies between 0 and 1."""
        if not 0 < (efficiency := self.efficiency[self.now].value) <= 1 + 1e-9:
            raise NoSolutionError(
                f"{self.local_name} would need an efficiency of {efficiency:.4g}, "
                "which must lie between 0 and 1."
            )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("power", "efficiency", "pressure_ratio", "heat_rejected")
