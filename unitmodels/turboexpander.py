"""A turbine whose efficiency is given, follows its velocity ratio, or is predicted."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Constraint, Expression, value

from cryocycle.core.dimensions import Enthalpy, Number, Velocity
from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.core.laws import law
from cryocycle.core.maths import sqrt
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, fixed_enthalpy, suggest
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO as BEST_VELOCITY_RATIO
from cryocycle.unitmodels.off_design import CHOKING_RATIO, turbine_flux
from cryocycle.unitmodels.off_design import curve_efficiency as curve_efficiency
from cryocycle.unitmodels.radial_turbine.predicted_stage import PredictedStage
from cryocycle.unitmodels.radial_turbine.stage import RadialStage


@law
def velocity_ratio(tip_speed: Velocity, isentropic_drop: Enthalpy) -> Number:
    """Tip speed over the spouting velocity, U / sqrt(2 dh_s) (Fraser 2006, Eq 5.1 to 5.3)."""
    return tip_speed / sqrt(2 * isentropic_drop)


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
    ``stage`` is a ``RadialStage`` that sizes the wheel, nozzle ring and diffuser. If its options
    have ``predicted=True``, it is a ``PredictedStage``, which finds the efficiency too.

    The flow is a result if that stage is ``rated``, or with ``has_flow_law``, which scales it from
    ``design_flow``, ``design_pressure``, ``design_density`` and ``design_pressure_ratio``.

    ``efficiency_factor`` and ``flow_factor`` multiply what these laws give. They start fixed at 1.
    """

    default_scaler = TurboexpanderScaler
    default_initializer = TurboexpanderInitializer
    carries_para_fraction = True

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare(
        "has_efficiency_curve",
        ConfigValue(
            default=False, domain=Bool, description="Whether efficiency follows the velocity ratio"
        ),
    )
    CONFIG.declare(
        "has_flow_law",
        ConfigValue(
            default=False, domain=Bool, description="Whether the flow follows from a design point"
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
        if self.config.has_flow_law:
            self._add_flow_law()
        if self.config.radial_design is not None:
            self._add_stage(**self.config.radial_design)
        self.keep_para_fraction(inlet)

    @property
    def is_predicted(self) -> bool:
        """Whether the stage's geometry sets the efficiency."""
        return bool((self.config.radial_design or {}).get("predicted"))

    @property
    def is_rated(self) -> bool:
        """Whether it sets the flow too."""
        return self.is_predicted and bool(self.config.radial_design.get("rated"))

    def _add_fixed(self, name: str, doc: str, number: float) -> Any:
        variable = self.add_variable(name, "dimensionless", doc, number)
        variable.fix()
        return variable

    def _add_stage(self, predicted: bool = False, **options: Any) -> None:
        if not predicted:
            self.stage = RadialStage(**options)
            return
        if self.config.has_efficiency_curve or (self.is_rated and self.config.has_flow_law):
            raise ConfigurationError(
                f"The stage of {self.name} predicts what has_efficiency_curve or has_flow_law "
                "would give. Keep one."
            )
        self.stage = stage = PredictedStage(**options)
        t = self.now
        factor = self._add_fixed("efficiency_factor", "Efficiency over that of its law", 1)
        self.predicted_efficiency = Constraint(expr=self.efficiency[t] == factor * stage.efficiency)
        if self.is_rated:
            self._add_flow_equation(stage.flow)
        else:
            self.stage_flow = Constraint(expr=stage.flow == self.properties_in[t].flow_mass)

    def _add_flow_law(self) -> None:
        inlet, add = self.properties_in[self.now], self.add_variable
        flow = add("design_flow", "kg/s", "Flow at the design point")
        pressure = add("design_pressure", "Pa", "Inlet pressure at the design point")
        density = add("design_density", "kg/m**3", "Inlet density at the design point")
        ratio = add("design_pressure_ratio", "dimensionless", "Pressure ratio at the design point")
        choking = self._add_fixed("choking_ratio", "Pressure ratio at choking", CHOKING_RATIO)
        flux = turbine_flux(inlet.pressure, inlet.dens_mass, self.pressure_ratio[self.now], choking)
        self._add_flow_equation(flow * flux / turbine_flux(pressure, density, ratio, choking))

    def _add_flow_equation(self, passed: Any) -> None:
        factor = self._add_fixed("flow_factor", "Flow over that of its law", 1)
        self.flow_capacity = Expression(expr=passed)
        flow = self.properties_in[self.now].flow_mass
        self.flow_equation = Constraint(expr=flow == factor * self.flow_capacity)

    def _sets_flow(self) -> bool:
        has_law = self.is_rated or self.config.has_flow_law
        flow = self.properties_in[self.now].flow_mass
        return has_law and self.flow_factor[self.now].fixed and not flow.fixed

    def fix_initialization_states(self) -> None:
        """Fix the inlet, but for a flow that the turbine itself sets."""
        sets_flow = self._sets_flow()
        super().fix_initialization_states()
        if sets_flow:
            self.properties_in[self.now].flow_mass.unfix()

    def _add_curve(self) -> None:
        t = self.now
        peak = self.add_variable("peak_efficiency", "dimensionless", "Peak efficiency")
        tip_speed = self.add_variable("tip_speed", "m/s", "Tip speed")
        ratio = self.add_variable("velocity_ratio", "dimensionless", "Velocity ratio")
        self.velocity_ratio_definition = Constraint(
            expr=ratio == velocity_ratio(tip_speed, self.isentropic_drop[t])
        )
        best = self._add_fixed("best_velocity_ratio", "Best velocity ratio", BEST_VELOCITY_RATIO)
        factor = self._add_fixed("efficiency_factor", "Efficiency over that of its law", 1)
        self.efficiency_curve = Constraint(
            expr=self.efficiency[t] == factor * curve_efficiency(peak, ratio, best)
        )

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet and the specification, with no solver."""
        t = self.now
        inlet, outlet = self.properties_in[t], self.properties_out[t]
        self.estimate_inlet(inlet)
        start = inlet.state()
        ratio = self.pressure_ratio[t]
        pressure = start.pressure / ratio.value if ratio.fixed else outlet.pressure.value
        if not 0 < pressure < start.pressure:
            raise NoSolutionError(
                f"{self.local_name} cannot expand from {start.pressure:.6g} Pa to "
                f"{pressure:.6g} Pa. Its outlet pressure must be the lower."
            )
        ideal = start.fluid.state(pressure=pressure, entropy=start.entropy)
        self.properties_isentropic[t].assign(ideal)
        drop = start.enthalpy - ideal.enthalpy
        suggest(ratio, start.pressure / pressure)
        suggest(self.isentropic_drop[t], drop)
        flow = self._estimate_flow()
        self.properties_isentropic[t].assign(flow_mass=flow)

        leak = self.heat_leak[t].value / flow if self.config.has_heat_leak else 0.0
        if self.power[t].fixed:
            efficiency = self.power[t].value / (flow * drop)
        elif (enthalpy := fixed_enthalpy(outlet, pressure)) is not None:
            efficiency = (start.enthalpy + leak - enthalpy) / drop
        elif self.config.has_efficiency_curve:
            efficiency = self._estimate_on_curve(drop)
        elif self.is_predicted:
            efficiency = self._with_factor(evaluate(self.stage.efficiency))
        else:
            efficiency = value(self.efficiency[t])
        suggest(self.efficiency[t], efficiency)
        suggest(self.power[t], efficiency * flow * drop)
        self.check()
        outlet.assign(
            flow_mass=flow, pressure=pressure, enthalpy=start.enthalpy - efficiency * drop + leak
        )
        if self.config.radial_design is not None and not self.is_predicted:
            self.stage.estimate()

    def _estimate_flow(self) -> float:
        """The flow, with any predicted stage solved for it."""
        flow = self.properties_in[self.now].flow_mass
        if self.is_rated:
            self.stage.estimate()
        if self._sets_flow():
            suggest(flow, evaluate(self.flow_factor[self.now] * self.flow_capacity))
        elif self.is_rated or self.config.has_flow_law:
            suggest(self.flow_factor[self.now], evaluate(flow / self.flow_capacity))
        if self.is_predicted and not self.is_rated:
            self.stage.estimate()
        return float(flow.value)

    def _with_factor(self, by_law: float) -> float:
        """The efficiency, given that of its law. Unless the factor is fixed, it keeps its value."""
        efficiency, factor = self.efficiency[self.now], self.efficiency_factor[self.now]
        if not factor.fixed and efficiency.value is not None and by_law:
            suggest(factor, efficiency.value / by_law)
        return float(factor.value * by_law)

    def _estimate_on_curve(self, drop: float) -> float:
        t = self.now
        ratio, tip_speed, peak = self.velocity_ratio[t], self.tip_speed[t], self.peak_efficiency[t]
        if ratio.fixed:
            suggest(tip_speed, ratio.value / velocity_ratio(1.0, drop))
        suggest(ratio, velocity_ratio(value(tip_speed), drop))
        shape = curve_efficiency(1.0, ratio.value, self.best_velocity_ratio[t].value)
        if self.efficiency[t].fixed:
            suggest(peak, self.efficiency[t].value / (self.efficiency_factor[t].value * shape))
        return self._with_factor(value(peak) * shape)

    def check(self) -> None:
        """Raise ``NoSolutionError`` unless the efficiency lies between 0 and 1."""
        efficiency = self.efficiency[self.now].value
        if -1e-9 <= efficiency <= 1 + 1e-9:
            return
        if self.config.has_efficiency_curve and efficiency < 0:
            raise NoSolutionError(
                f"{self.local_name} runs at a velocity ratio of "
                f"{self.velocity_ratio[self.now].value:.3g}, and gives no power beyond "
                f"{2 * self.best_velocity_ratio[self.now].value:.3g}. Lower its tip speed or "
                "raise the pressure ratio."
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
