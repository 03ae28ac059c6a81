"""The wheel, nozzle ring and diffuser of a turboexpander, as equations (Ghosh 2010)."""

from collections.abc import Iterable
from dataclasses import fields
from math import pi
from typing import TYPE_CHECKING, Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue, In, ListOf
from pyomo.environ import Constraint, Var, value

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import pyomo_unit
from cryocycle.solver.blocks import MagnitudeScaler
from cryocycle.unitmodels.radial_turbine import geometry
from cryocycle.unitmodels.radial_turbine.base import StageData
from cryocycle.unitmodels.radial_turbine.defaults import DEFAULTS
from cryocycle.unitmodels.radial_turbine.geometry import DEGREE
from cryocycle.unitmodels.radial_turbine.isentrope import Isentrope
from cryocycle.unitmodels.radial_turbine.naming import numbered
from cryocycle.unitmodels.radial_turbine.sizing import (
    STATIONS,
    Choices,
    Size,
    Sizing,
    choked_diffuser,
    to_change,
)

if TYPE_CHECKING:
    RadialStage: Any

#: Each dimension, with its unit and the ratio that may be fixed in its place.
SIZES = {
    "speed": ("1/s", "specific_speed"),
    "diameter": ("m", "specific_diameter"),
    "blade_thickness": ("m", "blade_thickness_ratio"),
    "shroud_clearance": ("m", "shroud_clearance_ratio"),
    "exit_diameter": ("m", "exit_diameter_ratio"),
    "nozzle_height": ("m", "nozzle_height_ratio"),
}


class RadialStageScaler(MagnitudeScaler):
    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        return [(model.stagger_offset, 1.0), (model.blade_thickness_ratio, 1e-3)]


@declare_process_block_class("RadialStage")
class RadialStageData(StageData):
    """The hardware of a ``Turboexpander``, which builds it as ``stage`` given ``radial_design``.

    The wheel has radial blades at its inlet and no swirl at its exit. The expander's efficiency
    stays an assumption: ``parasitic_loss`` is the Euler power that it leaves unexplained.

    Every design choice is a variable that starts fixed at its value in ``DEFAULTS``, angles in
    degrees. To give one of ``SIZES`` in place of its ratio, list it in ``dimensions`` and fix it.

    Attributes:
        station: The static state at each of ``STATIONS``. Any may be wet.
    """

    default_scaler = RadialStageScaler

    CONFIG = StageData.CONFIG()
    CONFIG.declare(
        "dimensions",
        ConfigValue(
            default=[],
            domain=ListOf(str, In(SIZES)),
            description="The dimensions that will be given, whose ratios are therefore not fixed",
        ),
    )

    def build(self) -> None:
        super().build()
        velocity = pyomo_unit("m/s")
        self._add_choices(DEFAULTS)
        for name, (unit, _) in SIZES.items():
            self.add_component(name, Var(initialize=1.0, units=pyomo_unit(unit)))
        for name in self.config.dimensions:
            self.component(SIZES[name][1]).unfix()
        self.speed.setlb(0)
        self.diameter.setlb(0)
        self.inlet_width = Var(initialize=1.0, bounds=(0, None), units=pyomo_unit("m"))
        self.throat_meridional_velocity = Var(initialize=1.0, bounds=(0, None), units=velocity)
        self.exit_velocity = Var(initialize=1.0, bounds=(0, None), units=velocity)
        self.exhaust_velocity = Var(initialize=1.0, bounds=(0, None), units=velocity)

        properties = self.parent_block().package()
        self.station = properties.build_state_block(
            list(STATIONS), defined_state=True, two_phase=True
        )
        self._add_wheel()
        self._add_nozzle()
        self._add_diffuser()
        self._add_stations()
        references = self._references()
        self.size_equation = Constraint(
            list(SIZES),
            rule=lambda b, name: (
                b.component(name) == b.component(SIZES[name][1]) * references[name]
            ),
        )

    @property
    def flow(self) -> Any:
        return self._of_expander("properties_in").flow_mass

    def _references(self) -> dict[str, Any]:
        """What each dimension's ratio is to, in an order in which they can be evaluated."""
        return {
            "speed": geometry.speed_scale(self.head, self.exit_volume_flow),
            "diameter": geometry.diameter_scale(self.head, self.exit_volume_flow),
            "blade_thickness": self.diameter,
            "shroud_clearance": self.tip_diameter / 2,
            "exit_diameter": self.tip_diameter,
            "nozzle_height": self.inlet_width,
        }

    def _add_wheel(self) -> None:
        inlet, outlet = self.station["wheel_inlet"], self.station["wheel_exit"]
        drop = self._of_expander("isentropic_drop")
        self._define(
            head=self.head_factor * drop,
            exit_volume_flow=self.flow / outlet.dens_mass,
            tip_diameter=self.tip_ratio * self.diameter,
            hub_diameter=self.hub_ratio * self.tip_ratio * self.diameter,
            tip_speed=geometry.blade_speed(self.speed, self.diameter),
            inlet_meridional_velocity=self.meridional_ratio * self.exit_velocity,
        )
        meridional = self.inlet_meridional_velocity
        self._define(
            inlet_velocity=geometry.resultant(meridional, self.tip_speed),
            inlet_angle=geometry.flow_angle(meridional, self.tip_speed) / DEGREE,
            exit_tip_speed=self.tip_ratio * self.tip_speed,
            exit_mean_speed=self.tip_ratio * (1 + self.hub_ratio) / 2 * self.tip_speed,
            exit_hub_speed=self.tip_ratio * self.hub_ratio * self.tip_speed,
            velocity_ratio=self.tip_speed / (2 * drop) ** 0.5,
            euler_efficiency=self.tip_speed**2 / drop,
            euler_power=self.flow * self.tip_speed**2,
        )
        self._define(
            exit_angle=geometry.flow_angle(self.exit_velocity, self.exit_mean_speed) / DEGREE,
            inlet_mach=self.inlet_velocity / inlet.speed_sound,
            exit_mach=geometry.resultant(self.exit_velocity, self.exit_tip_speed)
            / outlet.speed_sound,
            parasitic_loss=self.euler_power - self._of_expander("power"),
        )
        self.exit_continuity = Constraint(
            expr=self.exit_volume_flow
            == geometry.exit_volume_flow(
                self.exit_velocity,
                self.speed,
                self.tip_diameter,
                self.hub_diameter,
                self.blades,
                self.blade_thickness,
            )
        )
        rim = geometry.open_circumference(self.diameter, self.blades, self.blade_thickness)
        self.inlet_continuity = Constraint(
            expr=self.inlet_width
            == geometry.passage_width(self.flow, rim, inlet.dens_mass, meridional)
        )

    def _add_nozzle(self) -> None:
        throat, meridional = self.station["throat"], self.throat_meridional_velocity
        self._define(
            throat_circle=self.throat_diameter_ratio * self.diameter,
            # A free vortex joins the throats to the wheel (Eq 36).
            throat_swirl=self.tip_speed / self.throat_diameter_ratio,
        )
        self._define(throat_velocity=geometry.resultant(meridional, self.throat_swirl))
        self.throat_continuity = Constraint(
            expr=self.nozzle_height
            == geometry.passage_width(
                self.flow, pi * self.throat_circle, throat.dens_mass, meridional
            )
        )
        angle = geometry.flow_angle(meridional, self.throat_swirl)
        ring = geometry.vane_ring(
            self.throat_circle,
            self.vanes,
            angle,
            self.vane_inlet_angle * DEGREE,
            self.stagger_offset * DEGREE,
        )
        self._define_vane_ring(ring)
        self._define(
            throat_mach=self.throat_velocity / throat.speed_sound,
            throat_angle=angle / DEGREE,
            chord=ring.unit_chord / self.zweifel_number,
        )

    def _add_diffuser(self) -> None:
        exhaust = self.station["exhaust"]
        self._define_cone()
        self._define(exhaust_mach=self.exhaust_velocity / exhaust.speed_sound)
        self.exhaust_continuity = Constraint(
            expr=self.flow
            == exhaust.dens_mass * self.exhaust_velocity * geometry.circle_area(self.exit_diameter)
        )

    def _add_stations(self) -> None:
        inlet, station = self._of_expander("properties_in"), self.station
        outlet = self._of_expander("properties_out")
        enthalpies = {
            "throat": inlet.enth_mass - self.throat_velocity**2 / 2,
            "ideal_inlet": inlet.enth_mass - self.inlet_velocity**2 / 2 / self.nozzle_efficiency,
            "wheel_inlet": inlet.enth_mass - self.inlet_velocity**2 / 2,
            "wheel_exit": outlet.enth_mass - self.exit_velocity**2 / 2,
            "exhaust": outlet.enth_mass - self.exhaust_velocity**2 / 2,
        }
        # The vaneless space, the ideal nozzle and the diffuser are isentropic.
        same_entropy = {
            "throat": station["wheel_inlet"],
            "ideal_inlet": inlet,
            "wheel_exit": station["exhaust"],
        }
        same_pressure = {"wheel_inlet": station["ideal_inlet"], "exhaust": outlet}
        self.mass_balance = Constraint(
            list(STATIONS), rule=lambda b, n: station[n].flow_mass == b.flow
        )
        self.energy_balance = Constraint(
            list(STATIONS), rule=lambda _, n: station[n].enth_mass == enthalpies[n]
        )
        self.entropy_equality = Constraint(
            list(same_entropy), rule=lambda _, n: station[n].entr_mass == same_entropy[n].entr_mass
        )
        self.pressure_equality = Constraint(
            list(same_pressure), rule=lambda _, n: station[n].pressure == same_pressure[n].pressure
        )

    def _choices(self) -> Choices:
        def choice(name: str) -> Any:
            if name not in SIZES:
                return value(self.component(name))
            ratio = self.component(SIZES[name][1])
            return Size(value(ratio if ratio.fixed else self.component(name)), ratio.fixed)

        return Choices(**{field.name: choice(field.name) for field in fields(Choices)})

    def estimate(self) -> None:
        """Size the stage for the expander's present states, with no solver.

        A dimension whose ratio is not fixed keeps its present value.
        """
        flow = value(self.flow)
        sizing = Sizing(
            self._of_expander("properties_in").state(),
            self._of_expander("properties_out").state(),
            value(self._of_expander("isentropic_drop")),
            flow,
            self._choices(),
            self.config.suffix,
        )
        for name, state in sizing.states.items():
            self.station[name].assign(state, flow_mass=flow)
        self.inlet_width.set_value(sizing.inlet_width)
        self.throat_meridional_velocity.set_value(sizing.throat_velocity)
        self.exit_velocity.set_value(sizing.exit_velocity)
        self.exhaust_velocity.set_value(sizing.exhaust_velocity)
        for name, reference in self._references().items():
            dimension, ratio = self.component(name), self.component(SIZES[name][1])
            if ratio.fixed:
                dimension.set_value(value(ratio * reference))
            else:
                ratio.set_value(value(dimension / reference))

    def check(self) -> None:
        """Refuse a converged stage that cannot exist, or that lies on a wrong branch."""
        suffix = self.config.suffix
        nozzle = numbered("nozzle", suffix)
        if value(self.exhaust_mach) >= 1:
            raise choked_diffuser(value(self.exit_diameter), self.exit_diameter_ratio.fixed, suffix)
        height = to_change(f"{nozzle}.height", self.nozzle_height_ratio.fixed)
        meridional = value(self.throat_meridional_velocity)
        if Isentrope.through(self.station["throat"].state(), meridional).is_choked(meridional):
            raise NoSolutionError(
                f"The nozzle ring chokes at {value(self.nozzle_height) * 1e3:.3g} mm. "
                f"Raise {height}."
            )
        angle = value(self.throat_angle)
        if value(self.vane_loading) <= 0:
            raise NoSolutionError(
                f"The vanes would have no chord: the gas leaves them at {angle:.3g} deg, which is "
                f"no nearer the tangent than {nozzle}.inlet_angle, "
                f"{value(self.vane_inlet_angle):.3g} deg. Raise that, or {height}."
            )
        if value(self.stagger) <= 0:
            raise NoSolutionError(
                f"The vanes cannot be laid out: the gas leaves them only {angle:.2g} deg from the "
                f"tangent, which makes their stagger {value(self.stagger):.2g} deg. Lower "
                f"{height}, or raise {nozzle}.stagger_offset."
            )

    def performance(self) -> dict[str, Any]:
        return super().performance() | {"Implied parasitic loss": self.parasitic_loss}
