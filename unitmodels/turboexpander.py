"""A turbine of given efficiency, or on its velocity-ratio curve."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Constraint, value

from cryocycle.core.dimensions import Enthalpy, Number, Velocity
from cryocycle.core.errors import NoSolutionError
from cryocycle.core.laws import law
from cryocycle.core.maths import sqrt
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, fixed_enthalpy, suggest
from cryocycle.unitmodels.radial_turbine.stage import RadialStage

#: The velocity ratio at which a radial turbine is most efficient (Fraser 2006, 5.1.1).
BEST_VELOCITY_RATIO = 0.7


@law
def velocity_ratio(tip_speed: Velocity, isentropic_drop: Enthalpy) -> Number:
    """Tip speed over the spouting velocity, U / sqrt(2 dh_s) (Fraser 2006, Eq 5.1 to 5.3)."""
    return tip_speed / sqrt(2 * isentropic_drop)


def curve_efficiency(peak_efficiency: Any, ratio: Any) -> Any:
    """A parabola through zero and the peak: eta = eta_peak (2 x - x^2), x = ratio / 0.7.

    It stands in for Fraser's (2006) Fig 5-2, and is positive for velocity ratios below 1.4.
    """
    x = ratio / BEST_VELOCITY_RATIO
    return peak_efficiency * x * (2 - x)


class TurboexpanderScaler(MagnitudeScaler):
    """Scales a ``Turboexpander`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        yield model.efficiency, 0.1
        if model.config.has_heat_leak:
            yield model.heat_leak, abs(model.power[model.now].value or 1.0)


class TurboexpanderInitializer(EstimateInitializer):
    """Initialises a ``Turboexpander`` from its inlet and outlet pressure."""


Turboexpander: Any  # made by the decorator below


@declare_process_block_class("Turboexpander")
class TurboexpanderData(SteadyUnitData):
    """An expansion turbine, with ports ``inlet`` and ``outlet``.

    Fix the inlet; the outlet pressure or ``pressure_ratio``; and ``efficiency``, ``power`` or the
    outlet temperature. With ``has_efficiency_curve``, fix ``peak_efficiency`` and ``tip_speed`` in
    place of the last. ``heat_leak`` joins the gas after it has expanded. With ``radial_design``,
    ``stage`` is a ``RadialStage`` that sizes the wheel, nozzle ring and diffuser.
    """

    default_scaler = TurboexpanderScaler
    default_initializer = TurboexpanderInitializer

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare(
        "has_efficiency_curve",
        ConfigValue(
            default=False, domain=Bool, description="Whether efficiency follows the velocity ratio"
        ),
    )
    CONFIG.declare(
        "has_heat_leak",
        ConfigValue(default=False, domain=Bool, description="Whether heat leaks into the exhaust"),
    )
    CONFIG.declare(
        "radial_design",
        ConfigValue(
            domain=dict, description="Options of a RadialStage, even none, to size the hardware"
        ),
    )

    def build(self) -> None:
        super().build()
        inlet = self.add_stream("inlet", "properties_in", inlet=True)
        outlet = self.add_stream("outlet", "properties_out")
        ideal = self.add_state("properties_isentropic")
        ratio = self.add_variable("pressure_ratio", "dimensionless", "Pressure ratio")
        drop = self.add_variable("isentropic_drop", "J/kg", "Isentropic enthalpy drop")
        efficiency = self.add_variable("efficiency", "dimensionless", "Isentropic efficiency")
        power = self.add_variable("power", "W", "Shaft power")
        leak = 0
        if self.config.has_heat_leak:
            leak = self.add_variable("heat_leak", "W", "Heat leak", 0)

        self.mass_balance = Constraint(expr=outlet.flow_mass == inlet.flow_mass)
        self.pressure_balance = Constraint(expr=inlet.pressure == ratio * outlet.pressure)
        self.energy_balance = Constraint(
            expr=inlet.enth_mass - outlet.enth_mass == (power - leak) / inlet.flow_mass
        )
        self.isentropic_flow = Constraint(expr=ideal.flow_mass == inlet.flow_mass)
        self.isentropic_pressure = Constraint(expr=ideal.pressure == outlet.pressure)
        self.isentropic_entropy = Constraint(expr=ideal.entr_mass == inlet.entr_mass)
        self.isentropic_enthalpy = Constraint(expr=drop == inlet.enth_mass - ideal.enth_mass)
        self.shaft_power = Constraint(expr=power == efficiency * inlet.flow_mass * drop)
        if self.config.has_efficiency_curve:
            self._add_curve()
        if self.config.radial_design is not None:
            self.stage = RadialStage(**self.config.radial_design)

    def _add_curve(self) -> None:
        t = self.now
        peak = self.add_variable("peak_efficiency", "dimensionless", "Peak efficiency")
        tip_speed = self.add_variable("tip_speed", "m/s", "Tip speed")
        ratio = self.add_variable("velocity_ratio", "dimensionless", "Velocity ratio")
        self.velocity_ratio_definition = Constraint(
            expr=ratio == velocity_ratio(tip_speed, self.isentropic_drop[t])
        )
        self.efficiency_curve = Constraint(expr=self.efficiency[t] == curve_efficiency(peak, ratio))

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet and the specification, with no solver."""
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        inlet.estimate()
        flow, start = inlet.flow_mass.value, inlet.state()
        ratio = self.pressure_ratio[t]
        pressure = start.pressure / ratio.value if ratio.fixed else outlet.pressure.value
        if not 0 < pressure < start.pressure:
            raise NoSolutionError(
                f"{self.local_name} cannot expand from {start.pressure:.6g} Pa to "
                f"{pressure:.6g} Pa. Its outlet pressure must be the lower."
            )
        ideal = start.fluid.state(pressure=pressure, entropy=start.entropy)
        self.properties_isentropic[t].assign(ideal, flow_mass=flow)
        drop = start.enthalpy - ideal.enthalpy
        suggest(ratio, start.pressure / pressure)
        suggest(self.isentropic_drop[t], drop)

        leak = self.heat_leak[t].value / flow if self.config.has_heat_leak else 0.0
        if self.power[t].fixed:
            efficiency = self.power[t].value / (flow * drop)
        elif (enthalpy := fixed_enthalpy(outlet, pressure)) is not None:
            efficiency = (start.enthalpy + leak - enthalpy) / drop
        elif self.config.has_efficiency_curve:
            efficiency = self._estimate_on_curve(drop)
        else:
            efficiency = value(self.efficiency[t])
        suggest(self.efficiency[t], efficiency)
        suggest(self.power[t], efficiency * flow * drop)
        self.check()
        outlet.assign(
            flow_mass=flow, pressure=pressure, enthalpy=start.enthalpy - efficiency * drop + leak
        )
        if self.config.radial_design is not None:
            self.stage.estimate()

    def _estimate_on_curve(self, drop: float) -> float:
        t = self.now
        ratio, tip_speed, peak = self.velocity_ratio[t], self.tip_speed[t], self.peak_efficiency[t]
        if ratio.fixed:
            suggest(tip_speed, ratio.value / velocity_ratio(1.0, drop))
        suggest(ratio, velocity_ratio(value(tip_speed), drop))
        if self.efficiency[t].fixed:
            suggest(peak, self.efficiency[t].value / curve_efficiency(1.0, ratio.value))
        return curve_efficiency(value(peak), ratio.value)

    def check(self) -> None:
        """Raise ``NoSolutionError`` unless the efficiency lies between 0 and 1."""
        efficiency = self.efficiency[self.now].value
        if -1e-9 <= efficiency <= 1 + 1e-9:
            return
        if self.config.has_efficiency_curve and efficiency < 0:
            raise NoSolutionError(
                f"{self.local_name} runs at a velocity ratio of "
                f"{self.velocity_ratio[self.now].value:.3g}, and gives no power beyond "
                f"{2 * BEST_VELOCITY_RATIO:g}. Lower its tip speed or raise the pressure ratio."
            )
        raise NoSolutionError(
            f"{self.local_name} would need an isentropic efficiency of {efficiency:.4g}, "
            "which must lie between 0 and 1."
        )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        contents = self.performance(
            "power",
            "efficiency",
            "pressure_ratio",
            "isentropic_drop",
            "velocity_ratio",
            "heat_leak",
        )
        if self.config.radial_design is not None:
            contents["exprs"] = self.stage.performance()
        return contents
