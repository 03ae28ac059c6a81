"""A radial stage whose losses follow from its geometry, as equations."""

from collections.abc import Iterable
from math import pi
from typing import TYPE_CHECKING, Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue, In, ListOf
from pyomo.environ import Constraint, Expression, Var

from cryocycle.core.errors import ConvergenceError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.maths import smooth_min
from cryocycle.solver.blocks import MagnitudeScaler
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO
from cryocycle.unitmodels.radial_turbine import correlations, faults, geometry, prediction
from cryocycle.unitmodels.radial_turbine.base import StageData
from cryocycle.unitmodels.radial_turbine.defaults import PREDICTION_DEFAULTS
from cryocycle.unitmodels.radial_turbine.geometry import DEGREE
from cryocycle.unitmodels.radial_turbine.mean_line import (
    AFTER_LOSS,
    ANGLES,
    CHOICES,
    LOSSES,
    PROPORTIONS,
    RATED,
    STATES,
    VELOCITIES,
    MeanLine,
)
from cryocycle.unitmodels.radial_turbine.naming import turbine_called

if TYPE_CHECKING:
    PredictedStage: Any

#: The results that many equations use. Each has a variable, which keeps those equations short.
_SHARED = {
    "jet_meridional_velocity": "m/s",
    "inlet_meridional_velocity": "m/s",
    "exit_velocity": "m/s",
    "exit_mean_speed": "m/s",
    "jet_velocity": "m/s",
    "inlet_velocity": "m/s",
    "nozzle_coefficient": "dimensionless",
    "gap_drag": "m",
    "incidence_loss": "J/kg",
    "passage_coefficient": "dimensionless",
    "edge_coefficient": "dimensionless",
    "disk_loss": "J/kg",
    "nozzle_critical_velocity": "m/s",
    "wheel_critical_velocity": "m/s",
}
_REPORTED = (
    *("tip_speed", "velocity_ratio", "efficiency", "total_efficiency", "exit_swirl", "incidence"),
    *("reynolds", "axial_mach", "radial_mach", "passage_length", "exit_height"),
)
#: The change to a choked annulus is rounded over this much of the pressure drop and Mach number.
_ROUNDING = 2e-4
_PROPERTIES = {
    "density": "dens_mass",
    "enthalpy": "enth_mass",
    "entropy": "entr_mass",
    "viscosity": "visc_d",
    "sound_speed": "speed_sound",
    "cp": "cp_mass",
    "cv": "cv_mass",
}


class _Symbols:
    """A state block under the names of a ``State``."""

    def __init__(self, block: Any) -> None:
        self._block = block

    def __getattr__(self, name: str) -> Any:
        return getattr(self._block, _PROPERTIES.get(name, name))


class PredictedStageScaler(MagnitudeScaler):
    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        yield from ((model.stagger_offset, 1.0), (model.swirl_ratio, 0.1), (model.recovery, 0.1))
        yield model.zweifel_number, 0.1
        yield model.incidence_loss, 0.01 * model.inlet_velocity.value**2
        yield model.gap_drag, 1e-4 * (model.diameter.value or 1.0)


@declare_process_block_class("PredictedStage")
class PredictedStageData(StageData):
    """The ``stage`` of a ``Turboexpander`` whose ``radial_design`` has ``predicted``.

    Each ratio and choice starts fixed at its value in ``PREDICTION_DEFAULTS``. To give one of
    ``PROPORTIONS`` in place of its ratio, list it in ``dimensions`` and fix it. The flow angles
    follow from the flow and from ``swirl_ratio``, the swirl at the exit over the tip speed.

    If it is ``rated``, fix ``speed``, ``diameter``, ``inlet_width``, ``throat_angle`` and
    ``exit_angle``, and its ``flow`` follows.

    Attributes:
        station: Each of the mean line's ``STATES``. Any may be wet.
        loss: The efficiency that each of ``LOSSES`` costs.
    """

    default_scaler = PredictedStageScaler

    CONFIG = StageData.CONFIG()
    CONFIG.declare(
        "dimensions",
        ConfigValue(
            default=[],
            domain=ListOf(str, In(PROPORTIONS)),
            description="The dimensions that will be given, whose ratios are therefore not fixed",
        ),
    )
    CONFIG.declare(
        "rated",
        ConfigValue(default=False, domain=Bool, description="Whether its geometry sets the flow"),
    )

    def build(self) -> None:
        super().build()
        self._add_choices(PREDICTION_DEFAULTS)
        for name in (*self.config.dimensions, *(RATED if self.config.rated else ())):
            self.component(PROPORTIONS[name][1]).unfix()
        if self.config.rated:
            self.swirl_ratio.unfix()
        positive = {name: unit for name, (unit, _) in PROPORTIONS.items()}
        positive |= dict.fromkeys(VELOCITIES, "m/s") | {"flow": "kg/s"}
        for name, unit in positive.items():
            self.add_component(name, Var(bounds=(0, None), units=pyomo_unit(unit)))
        for name in ANGLES:
            angle = Var(bounds=(0, 90), units=pyomo_unit("dimensionless"))
            self.add_component(name, angle)
        self.station = (
            self.parent_block()
            .package()
            .build_state_block(list(STATES), defined_state=True, two_phase=True)
        )
        line = self._line()
        for name, unit in _SHARED.items():
            variable = Var(initialize=1.0, units=pyomo_unit(unit))
            self.add_component(name, variable)
            self.add_component(f"{name}_equation", Constraint(expr=variable == getattr(line, name)))
            setattr(line, name, variable)
        self._add_stations(line)
        self._add_flow(line)
        self._add_results(line)

    def _line(self, read: Any = lambda variable: variable) -> MeanLine:
        names = (*PROPORTIONS, *CHOICES, *ANGLES, *VELOCITIES, "flow")
        return MeanLine(
            supply=_Symbols(self._of_expander("properties_in")),
            isentropic=_Symbols(self._of_expander("properties_isentropic")),
            at={name: _Symbols(self.station[name]) for name in STATES},
            **{name: read(self.component(name)) for name in names},
        )

    def _add_stations(self, line: MeanLine) -> None:
        at, supply = line.at, line.supply
        enthalpies = {
            "wheel_inlet": supply.enthalpy - line.inlet_velocity**2 / 2,
            "total": at["wheel_exit"].enthalpy + line.leaving_energy,
        }
        entropies = {
            "wheel_inlet": line.inlet_entropy,
            "total": at["wheel_exit"].entropy,
            "ideal_total": supply.entropy,
        }
        for place in AFTER_LOSS:
            enthalpies[place], loss = line.enthalpy_and_loss(place)
            enthalpies[f"ideal_{place}"] = at[place].enthalpy - loss
            entropies[f"ideal_{place}"] = line.entropy_before(place)
        self.mass_balance = Constraint(list(STATES), rule=lambda b, n: at[n].flow_mass == b.flow)
        self.energy_balance = Constraint(
            list(enthalpies), rule=lambda _, n: at[n].enthalpy == enthalpies[n]
        )
        self.entropy_balance = Constraint(
            list(entropies), rule=lambda _, n: at[n].entropy == entropies[n]
        )
        self.pressure_equality = Constraint(
            [*AFTER_LOSS, "total"], rule=lambda _, n: at[n].pressure == at[f"ideal_{n}"].pressure
        )

    def _add_flow(self, line: MeanLine) -> None:
        self.nozzle_choking = Constraint(
            expr=self.throat_velocity
            == correlations.throat_velocity(line.jet_velocity, line.nozzle_critical_velocity)
        )
        self.wheel_choking = Constraint(
            expr=self.exit_throat_velocity
            == correlations.throat_velocity(
                line.exit_relative_velocity, line.wheel_critical_velocity
            )
        )
        self.nozzle_continuity = Constraint(expr=self.flow == line.nozzle_flow)
        self.wheel_continuity = Constraint(expr=self.flow == line.wheel_flow)
        self.gap_momentum = Constraint(
            expr=self.jet_swirl == self.inlet_swirl * line.swirl_ratio_across_gap
        )
        # Either the exit meets the exhaust's pressure, or its annulus is choked and stays above it.
        self.exit_pressure = Constraint(
            expr=smooth_min(line.pressure_surplus, 1 - line.axial_mach, _ROUNDING) == 0
        )
        self.swirl_equation = Constraint(expr=line.exit_swirl == self.swirl_ratio * line.tip_speed)
        self.size_equation = Constraint(
            list(PROPORTIONS), rule=lambda b, n: b.component(PROPORTIONS[n][1]) == line.ratio(n)
        )

    def _add_results(self, line: MeanLine) -> None:
        self._define(**{name: getattr(line, name) for name in _REPORTED})
        self._define_vane_ring(line.vane_ring)
        self._define_cone()
        losses = line.losses()
        self.loss = Expression(list(LOSSES), rule=lambda _, name: losses[name])
        at, flow = line.at, self._of_expander("properties_in").flow_mass
        tip = self.tip_ratio * line.tip_speed
        # The swirl at the exit is taken to be a free vortex.
        tip_swirl = line.exit_swirl * line.exit_mean_speed / tip
        meridional = line.inlet_meridional_velocity
        self._define(
            exit_tip_speed=tip,
            exit_hub_speed=self.hub_ratio * tip,
            inlet_angle=geometry.flow_angle(meridional, self.inlet_swirl) / DEGREE,
            throat_mach=self.throat_velocity / at["throat"].sound_speed,
            jet_mach=line.jet_velocity / at["jet"].sound_speed,
            inlet_mach=line.inlet_velocity / at["wheel_inlet"].sound_speed,
            exit_mach=geometry.resultant(line.exit_velocity, tip - tip_swirl)
            / at["wheel_exit"].sound_speed,
            euler_efficiency=line.euler_work / line.drop,
            euler_power=flow * line.euler_work,
            parasitic_loss=flow * line.disk_loss,
        )

    def estimate(self) -> None:
        """Solve the stage in floats, between the expander's inlet and its outlet pressure.

        A dimension whose ratio is not fixed keeps its present value, or takes a usual one.
        """
        given = [*CHOICES, *(ANGLES if self.config.rated else ("swirl_ratio",))]
        given += [r if self.component(r).fixed else n for n, (_, r) in PROPORTIONS.items()]
        machine = {n: x for n in given if (x := self.component(n).value) is not None}
        inlet, suffix = self._of_expander("properties_in").state(), self.config.suffix
        pressure = self._of_expander("properties_isentropic").pressure.value
        if self.config.rated:
            line = prediction.rate(inlet, pressure, self._usual(machine) | machine, suffix)
        else:
            flow = self._of_expander("properties_in").flow_mass.value
            line = prediction.design(inlet, pressure, flow, machine, suffix)
        for name in STATES:
            self.station[name].assign(line.at[name].state, flow_mass=line.flow)
        for name in (*PROPORTIONS, *ANGLES, *VELOCITIES, *_SHARED, "flow"):
            suggest(self.component(name), getattr(line, name))
        for name, (_, ratio) in PROPORTIONS.items():
            suggest(self.component(ratio), line.ratio(name))
        suggest(self.swirl_ratio, line.exit_swirl / line.tip_speed)

    def _usual(self, machine: dict[str, float]) -> dict[str, float]:
        """What a rated stage starts from where its geometry is to be solved for."""
        spouting = (2 * self._of_expander("isentropic_drop").value) ** 0.5
        product = BEST_VELOCITY_RATIO * spouting / pi
        diameter = machine.get("diameter") or product / machine.get("speed", 1e3)
        sizes = {"diameter": diameter, "speed": product / diameter, "inlet_width": diameter / 25}
        return sizes | {"throat_angle": 18.0, "exit_angle": 32.0}

    def check(self) -> None:
        """Refuse a converged stage that cannot exist, or that lies on a wrong branch."""
        suffix, line = self.config.suffix, self._line(evaluate)
        faults.refuse_shape(line, suffix)
        faults.refuse_blocked_exit(line, suffix)
        if self.zweifel_number.fixed:
            faults.refuse_vanes(line.vane_ring, line.throat_angle, suffix)
        faults.refuse_powerless(evaluate(self.efficiency), evaluate(self.velocity_ratio), suffix)
        if evaluate(self.radial_mach) >= 1:
            raise faults.choked_ring(line.nozzle_height, suffix)
        if evaluate(self.inlet_meridional_velocity / self.station["wheel_inlet"].speed_sound) >= 1:
            raise faults.choked_gap(suffix)
        if not self.config.rated and evaluate(self.axial_mach) > 1 - _ROUNDING:
            raise faults.choked_annulus(line.diameter, suffix)
        if any(self.component(name).value < 0 for name in _SHARED if name.endswith("velocity")):
            raise ConvergenceError(f"{turbine_called(suffix)} came to rest on a false root.")

    def performance(self) -> dict[str, Any]:
        losses = {f"Loss: {name.replace('_', ' ')}": self.loss[name] for name in LOSSES}
        return super().performance() | {"Total efficiency": self.total_efficiency} | losses
