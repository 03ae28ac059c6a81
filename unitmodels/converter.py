"""A bed of catalyst that turns orthohydrogen into parahydrogen."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import ConfigValue, In
from pyomo.environ import Constraint
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.properties import hydrogen
from cryocycle.properties.ortho_para import converted, equilibrium_para_fraction
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, suggest

MODES = ADIABATIC, ISOTHERMAL = "adiabatic", "isothermal"


class ConverterScaler(MagnitudeScaler):
    """Scales a ``Converter`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        inlet = model.properties_in[model.now]
        yield model.duty, inlet.flow_mass.value * inlet.params.fluid.enthalpy_scale
        yield model.pressure_drop, 1e-3 * inlet.pressure.value
        yield model.approach, 1.0


class ConverterInitializer(EstimateInitializer):
    """Initialises a ``Converter`` from its inlet."""


Converter: Any  # made by the decorator below


@declare_process_block_class("Converter")
class ConverterData(SteadyUnitData):
    """An ortho-para converter, with ports ``inlet`` and ``outlet``. Fix the inlet.

    Its property package is hydrogen with ``has_para_fraction=True``. The para fraction moves by
    ``approach`` of the way to equilibrium at the outlet's temperature. That starts fixed at 1;
    free it to fix the outlet's ``para_fraction``. ``pressure_drop`` starts fixed at zero.

    An adiabatic bed is warmed by its conversion. An isothermal one gives up ``duty``, and leaves
    its stream at the temperature of the inlet.
    """

    default_scaler = ConverterScaler
    default_initializer = ConverterInitializer
    carries_para_fraction = True

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare(
        "mode",
        ConfigValue(default=ADIABATIC, domain=In(MODES), description="adiabatic or isothermal"),
    )

    def build(self) -> None:
        super().build()
        if not self.package().config.has_para_fraction:
            raise ConfigurationError(
                f'{self.name} needs FluidParameterBlock(fluid="hydrogen", has_para_fraction=True).'
            )
        inlet = self.add_stream("inlet", "properties_in", inlet=True)
        outlet = self.add_stream("outlet", "properties_out")
        duty = self.add_variable("duty", "W", "Heat removed", 0)
        approach = self.add_variable("approach", "dimensionless", "Approach to equilibrium", 1)
        drop = self.add_variable("pressure_drop", "Pa", "Pressure drop", 0)
        approach.fix()
        drop.fix()

        self.mass_balance = Constraint(expr=outlet.flow_mass == inlet.flow_mass)
        self.pressure_balance = Constraint(expr=outlet.pressure == inlet.pressure - drop)
        self.energy_balance = Constraint(
            expr=inlet.enth_mass - outlet.enth_mass == duty / inlet.flow_mass
        )
        self.conversion = Constraint(
            expr=outlet.para_fraction
            == converted(inlet.para_fraction, approach, outlet.temperature)
        )
        if self.config.mode == ISOTHERMAL:
            self.isothermal = Constraint(expr=outlet.temperature == inlet.temperature)
        else:
            self.adiabatic = Constraint(expr=duty == 0)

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
        entering, approach = inlet.para_fraction.value, self.approach[t].value
        if self.config.mode == ISOTHERMAL:
            held = {"temperature": inlet.temperature.value}
            leaving = converted(entering, approach, inlet.temperature.value)
        else:
            held = {"enthalpy": start}
            table = hydrogen.isobar(pressure)
            leaving = brentq(
                lambda x: converted(entering, approach, table.at(x).temperature(start)) - x, -1, 2
            )
        outlet.assign(para_fraction=min(max(leaving, 0), 1))
        self._check_boiling(pressure)
        outlet.assign(flow_mass=flow, pressure=pressure, **held)
        suggest(self.duty[t], flow * (start - outlet.enth_mass.value))
        if reach := equilibrium_para_fraction(outlet.temperature.value) - entering:
            suggest(self.approach[t], (outlet.para_fraction.value - entering) / reach)
        self.check()

    def _check_boiling(self, pressure: float) -> None:
        """Para boils 0.1 K below normal hydrogen, so a saturated liquid cannot keep its phase."""
        inlet, fluid = self.properties_in[self.now], self.properties_out[self.now].fluid
        if self.config.mode != ISOTHERMAL or not fluid.dome.spans(pressure):
            return
        boiling = fluid.saturation(pressure=pressure).temperature
        if inlet.temperature.value >= boiling * (1 - 1e-6) and inlet.state().phase in (
            "liquid",
            "two-phase",
        ):
            raise NoSolutionError(
                f"{self.local_name} cannot hold its liquid at {inlet.temperature.value:.5g} K, "
                f"since what leaves it boils at {boiling:.5g} K. Subcool its inlet, or make it "
                "adiabatic and condense the vapour afterwards."
            )

    def check(self) -> None:
        """Raise ``NoSolutionError`` if it passes equilibrium, moves away from it, or boils dry."""
        outlet, approach = self.properties_out[self.now], self.approach[self.now].value
        self._check_boiling(outlet.pressure.value)
        if not -1e-6 <= approach <= 1 + 1e-6:
            temperature = outlet.temperature.value
            raise NoSolutionError(
                f"{self.local_name} cannot take the para fraction from "
                f"{self.properties_in[self.now].para_fraction.value:.4f} to "
                f"{outlet.para_fraction.value:.4f}: at its outlet, {temperature:.5g} K, "
                f"equilibrium is {equilibrium_para_fraction(temperature):.4f}."
            )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("approach", "duty", "pressure_drop")
