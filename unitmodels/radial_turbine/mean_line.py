"""The flow along the mean line of a radial turbine, written once for floats and for Pyomo."""

from collections.abc import Callable
from math import pi
from typing import Any

from cryocycle.core.maths import atan, cos, sin
from cryocycle.unitmodels.radial_turbine import correlations, geometry
from cryocycle.unitmodels.radial_turbine.geometry import DEGREE, resultant

#: Each dimension, with its unit and the ratio that may be given in its place. A dimension comes
#: after those that its ratio refers to.
PROPORTIONS = {
    "speed": ("1/s", "specific_speed"),
    "diameter": ("m", "specific_diameter"),
    "tip_diameter": ("m", "tip_ratio"),
    "hub_diameter": ("m", "hub_ratio"),
    "inlet_width": ("m", "meridional_ratio"),
    "length": ("m", "length_ratio"),
    "blade_thickness": ("m", "blade_thickness_ratio"),
    "shroud_clearance": ("m", "shroud_clearance_ratio"),
    "back_clearance": ("m", "back_clearance_ratio"),
    "throat_circle": ("m", "throat_diameter_ratio"),
    "nozzle_height": ("m", "nozzle_height_ratio"),
    "trailing_edge": ("m", "trailing_edge_ratio"),
    "chord": ("m", "zweifel_number"),
    "exit_diameter": ("m", "exit_diameter_ratio"),
}
#: The dimensions that a turbine must have, beside its ``ANGLES``, to be rated.
RATED = ("speed", "diameter", "inlet_width")
#: The choices that have no dimension to stand in for them.
CHOICES = (
    *("blades", "vanes", "head_factor", "vane_inlet_angle", "stagger_offset"),
    *("recovery", "cone_angle"),
)
#: The mixed-out flow angles of the vanes and the blades, in degrees from the tangent.
ANGLES = ("throat_angle", "exit_angle")
#: What fixes the flow in a given machine: two velocities at throats, and three swirls.
VELOCITIES = (
    *("throat_velocity", "jet_swirl", "inlet_swirl"),
    *("exit_throat_velocity", "exit_relative_swirl"),
)
#: The static states that the gas passes through, and what to call each in a message.
PLACES = {
    "throat": "nozzle throat",
    "jet": "nozzle exit",
    "wheel_inlet": "wheel inlet",
    "exit_throat": "wheel throat",
    "wheel_exit": "wheel exit",
}
#: Each state that follows a loss has an ``ideal_`` one, at its pressure and without that loss.
AFTER_LOSS = ("throat", "jet", "exit_throat", "wheel_exit")
#: ``total`` is the wheel's exit brought to rest, and ``ideal_total`` has the supply's entropy.
STATES = (*PLACES, *(f"ideal_{name}" for name in AFTER_LOSS), "total", "ideal_total")
LOSSES = ("nozzle", "gap", "incidence", "passage", "clearance", "trailing_edge", "disk", "exit")


class derived:
    """Like ``property``, but an instance may hold a variable of the same name in its place."""

    def __init__(self, formula: Callable[[Any], Any]) -> None:
        self._formula, self.__doc__ = formula, formula.__doc__

    def __get__(self, line: Any, kind: type | None = None) -> Any:
        return self if line is None else self._formula(line)


class MeanLine:
    """What follows from a machine, its velocities and its states. It solves nothing.

    Its attributes are the dimensions of ``PROPORTIONS``, the ``CHOICES``, ``ANGLES`` and
    ``VELOCITIES``, and these:

    Attributes:
        supply: The state at rest before the nozzles.
        isentropic: The state at its entropy and at the static pressure after the diffuser.
        at: The ``STATES`` by name.
        flow: The mass flow.
    """

    def __init__(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"The mean line has no {name} yet.")

    @derived
    def drop(self) -> Any:
        return self.supply.enthalpy - self.isentropic.enthalpy

    @derived
    def tip_speed(self) -> Any:
        return geometry.blade_speed(self.speed, self.diameter)

    @derived
    def exit_mean_speed(self) -> Any:
        """The blades' speed at the radius that halves the exit annulus."""
        return pi * self.speed * ((self.tip_diameter**2 + self.hub_diameter**2) / 2) ** 0.5

    @derived
    def exit_height(self) -> Any:
        return (self.tip_diameter - self.hub_diameter) / 2

    @derived
    def ring_area(self) -> Any:
        return pi * self.throat_circle * self.nozzle_height

    @derived
    def exit_area(self) -> Any:
        return geometry.circle_area(self.tip_diameter) - geometry.circle_area(self.hub_diameter)

    @derived
    def vane_ring(self) -> geometry.VaneRing:
        return geometry.vane_ring(
            self.throat_circle,
            self.vanes,
            self.throat_angle * DEGREE,
            self.vane_inlet_angle * DEGREE,
            self.stagger_offset * DEGREE,
        )

    def ratio(self, dimension: str) -> Any:
        """The ratio of ``PROPORTIONS`` that a dimension has at present."""
        if dimension == "inlet_width":
            return self.inlet_meridional_velocity / self.exit_velocity
        if dimension == "chord":
            return self.vane_ring.unit_chord / self.chord
        duty = self.head_factor * self.drop, self.flow / self.at["wheel_exit"].density
        references = {
            "speed": geometry.speed_scale(*duty),
            "diameter": geometry.diameter_scale(*duty),
            "hub_diameter": self.tip_diameter,
            "length": self.exit_height,
            "shroud_clearance": self.tip_diameter / 2,
            "nozzle_height": self.inlet_width,
            "exit_diameter": self.tip_diameter,
        }
        return getattr(self, dimension) / references.get(dimension, self.diameter)

    @derived
    def jet_meridional_velocity(self) -> Any:
        return self.flow / (self.at["jet"].density * self.ring_area)

    @derived
    def inlet_meridional_velocity(self) -> Any:
        return self.flow / (self.at["wheel_inlet"].density * pi * self.diameter * self.inlet_width)

    @derived
    def exit_velocity(self) -> Any:
        """The axial part of the velocity that leaves the wheel."""
        return self.flow / (self.at["wheel_exit"].density * self.exit_area)

    @derived
    def jet_velocity(self) -> Any:
        return resultant(self.jet_meridional_velocity, self.jet_swirl)

    @derived
    def inlet_velocity(self) -> Any:
        return resultant(self.inlet_meridional_velocity, self.inlet_swirl)

    @derived
    def exit_swirl(self) -> Any:
        return self.exit_mean_speed - self.exit_relative_swirl

    @derived
    def exit_relative_velocity(self) -> Any:
        return resultant(self.exit_velocity, self.exit_relative_swirl)

    @derived
    def nozzle_coefficient(self) -> Any:
        """It is taken at the throat, so that a choked flow ignores what lies downstream."""
        throat, height = self.at["throat"], self.nozzle_height
        return correlations.nozzle_coefficient(
            throat.density * self.throat_velocity * height / throat.viscosity,
            self.throat_angle * DEGREE,
            pi * self.throat_circle / self.vanes,
            self.chord,
            height,
            self.trailing_edge,
        )

    @derived
    def gap_drag(self) -> Any:
        """The wall friction coefficient times the radial length of the vaneless space."""
        jet, inlet = self.at["jet"], self.at["wheel_inlet"]
        reynolds = (
            (jet.density + inlet.density)
            * (self.jet_velocity + self.inlet_velocity)
            * (self.nozzle_height + self.inlet_width)
            / (8 * inlet.viscosity)
        )
        return correlations.wall_friction(reynolds) * (self.throat_circle - self.diameter) / 2

    @derived
    def swirl_ratio_across_gap(self) -> Any:
        """The jet's swirl over that at the wheel: a vortex with wall friction (Stanitz 1952)."""
        density = (self.at["jet"].density + self.at["wheel_inlet"].density) / 2
        friction = pi * self.diameter * self.gap_drag * density * self.jet_swirl / self.flow
        return self.diameter / self.throat_circle + friction

    @derived
    def gap_loss(self) -> Any:
        width = (self.nozzle_height + self.inlet_width) / 2
        meridional = (self.jet_meridional_velocity + self.inlet_meridional_velocity) / 2
        velocity = (self.jet_velocity + self.inlet_velocity) / 2
        return self.gap_drag * velocity**3 / (width * meridional)

    @derived
    def inlet_entropy(self) -> Any:
        jet, inlet = self.at["jet"], self.at["wheel_inlet"]
        return jet.entropy + 2 * self.gap_loss / (jet.temperature + inlet.temperature)

    @derived
    def _inlet_triangle(self) -> tuple[Any, Any, Any]:
        """The meridional velocity, the relative swirl, and the relative swirl of least loss."""
        best = correlations.best_relative_swirl(self.inlet_swirl, self.blades)
        return self.inlet_meridional_velocity, self.inlet_swirl - self.tip_speed, best

    @derived
    def incidence(self) -> Any:
        """The relative flow's angle from that of least loss, in degrees."""
        meridional, swirl, best = self._inlet_triangle
        return (atan(swirl / meridional) - atan(best / meridional)) / DEGREE

    @derived
    def incidence_loss(self) -> Any:
        return correlations.incidence_loss(*self._inlet_triangle)

    @derived
    def reynolds(self) -> Any:
        return 2 * self.flow / (self.supply.viscosity * self.diameter)

    @derived
    def _passage(self) -> tuple[Any, ...]:
        tip, hub = self.tip_diameter / 2, self.hub_diameter / 2
        return self.diameter / 2, self.inlet_width, tip, hub, self.length

    @derived
    def passage_length(self) -> Any:
        return correlations.passage_length(*self._passage)

    @derived
    def passage_coefficient(self) -> Any:
        angle = self.exit_angle * DEGREE
        published = correlations.passage_coefficient(*self._passage, self.blades, angle)
        return published * correlations.reynolds_factor(self.reynolds)

    @derived
    def edge_coefficient(self) -> Any:
        tip, hub = self.tip_diameter / 2, self.hub_diameter / 2
        return correlations.trailing_edge_coefficient(
            self.blades, self.blade_thickness, tip, hub, self.exit_angle * DEGREE
        )

    def _leaving(self, place: str) -> tuple[Any, Any]:
        """The relative velocity and its swirl, at the wheel's throat or at its exit."""
        if place == "wheel_exit":
            return self.exit_relative_velocity, self.exit_relative_swirl
        return self.exit_throat_velocity, self.exit_throat_velocity * cos(self.exit_angle * DEGREE)

    def _work(self, relative_swirl: Any) -> Any:
        blade = self.exit_mean_speed
        return self.tip_speed * self.inlet_swirl - blade * (blade - relative_swirl)

    def wheel_losses(self, place: str = "wheel_exit") -> dict[str, Any]:
        """The wheel's losses as far as its exit or its throat."""
        velocity, swirl = self._leaving(place)
        entering = self.inlet_meridional_velocity**2 + (self.inlet_swirl - self.tip_speed) ** 2
        return {
            "incidence": self.incidence_loss,
            "passage": self.passage_coefficient * (entering + velocity**2) / 2,
            "clearance": self._work(swirl) * self.shroud_clearance / self.exit_height,
            "trailing_edge": self.edge_coefficient * velocity**2 / 2,
        }

    def enthalpy_and_loss(self, place: str) -> tuple[Any, Any]:
        """The static enthalpy at one of ``AFTER_LOSS``, and how far it is above the ideal one."""
        if place in ("throat", "jet"):
            kinetic = getattr(self, f"{place}_velocity") ** 2 / 2
            return self.supply.enthalpy - kinetic, self.nozzle_coefficient * kinetic
        rothalpy = self.supply.enthalpy - self.tip_speed * self.inlet_swirl
        enthalpy = rothalpy + (self.exit_mean_speed**2 - self._leaving(place)[0] ** 2) / 2
        return enthalpy, sum(self.wheel_losses(place).values())

    def entropy_before(self, place: str) -> Any:
        """The entropy of the ideal state at one of ``AFTER_LOSS``."""
        return (self.supply if place in ("throat", "jet") else self.at["wheel_inlet"]).entropy

    def _critical_velocity(self, place: str, coefficient: Any) -> Any:
        state = self.at[place]
        swelling = self.at[f"ideal_{place}"].density / state.density
        return correlations.critical_velocity(
            state.sound_speed, state.temperature, state.cp, state.cv, swelling, coefficient
        )

    @derived
    def nozzle_critical_velocity(self) -> Any:
        return self._critical_velocity("throat", self.nozzle_coefficient)

    @derived
    def wheel_critical_velocity(self) -> Any:
        leakage = self.shroud_clearance / self.exit_height * cos(self.exit_angle * DEGREE)
        coefficient = self.passage_coefficient + self.edge_coefficient
        coefficient = coefficient + leakage * self.exit_mean_speed / self.exit_throat_velocity
        return self._critical_velocity("exit_throat", coefficient)

    @derived
    def nozzle_flow(self) -> Any:
        """What the vanes' throats pass."""
        flux = self.at["throat"].density * self.throat_velocity
        return flux * self.ring_area * sin(self.throat_angle * DEGREE)

    @derived
    def wheel_flow(self) -> Any:
        """What the blades' throats pass."""
        flux = self.at["exit_throat"].density * self.exit_throat_velocity
        return flux * self.exit_area * sin(self.exit_angle * DEGREE)

    @derived
    def leaving_energy(self) -> Any:
        return (self.exit_velocity**2 + self.exit_swirl**2) / 2

    @derived
    def pressure_surplus(self) -> Any:
        """The diffuser's exit pressure above the exhaust's, over the turbine's pressure drop.

        Only the axial velocity is recovered. The surplus is zero unless the annulus chokes.
        """
        static, exhaust = self.at["wheel_exit"].pressure, self.isentropic.pressure
        axial = self.exit_velocity**2 / 2 / self.leaving_energy
        recovered = self.recovery * axial * (self.at["total"].pressure - static)
        return (static + recovered - exhaust) / (self.supply.pressure - exhaust)

    @derived
    def axial_mach(self) -> Any:
        return self.exit_velocity / self.at["wheel_exit"].sound_speed

    @derived
    def radial_mach(self) -> Any:
        return self.jet_meridional_velocity / self.at["jet"].sound_speed

    @derived
    def euler_work(self) -> Any:
        return self._work(self.exit_relative_swirl)

    @derived
    def disk_loss(self) -> Any:
        inlet = self.at["wheel_inlet"]
        size = self.speed, self.diameter / 2, self.back_clearance
        return correlations.disk_loss(*size, inlet.density, inlet.viscosity, self.flow)

    @derived
    def efficiency(self) -> Any:
        """Total to static, as far as the diffuser's exit."""
        return (self.euler_work - self.disk_loss) / self.drop

    @derived
    def total_efficiency(self) -> Any:
        """Total to total, as far as the wheel's exit."""
        head = self.supply.enthalpy - self.at["ideal_total"].enthalpy
        return (self.euler_work - self.disk_loss) / head

    @derived
    def velocity_ratio(self) -> Any:
        return self.tip_speed / (2 * self.drop) ** 0.5

    def losses(self) -> dict[str, Any]:
        """The efficiency that each of ``LOSSES`` costs. With the efficiency they add up to 1.

        The wheel wins back part of the heat of a loss before it, so those count by their entropy.
        """
        cold = (self.at["ideal_wheel_exit"].temperature + self.isentropic.temperature) / 2
        jet, inlet = self.at["jet"].entropy, self.at["wheel_inlet"].entropy
        lost = {
            "nozzle": cold * (jet - self.supply.entropy),
            "gap": cold * (inlet - jet),
            **self.wheel_losses(),
        }
        remainder = self.drop - self.euler_work - sum(lost.values())
        lost |= {"disk": self.disk_loss, "exit": remainder}
        return {name: loss / self.drop for name, loss in lost.items()}
