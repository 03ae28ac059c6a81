"""The design of a radial stage in floats, station by station, with no solver (Ghosh 2010)."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import isclose, pi

from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError, StateError
from cryocycle.properties import State
from cryocycle.unitmodels.radial_turbine import geometry
from cryocycle.unitmodels.radial_turbine.isentrope import Isentrope, first_crossing, sound_speed
from cryocycle.unitmodels.radial_turbine.naming import numbered, turbine_called

#: The stations, in the order of flow, and what to call each in a message.
STATIONS = {
    "throat": "nozzle throat",
    "ideal_inlet": "end of an ideal nozzle",
    "wheel_inlet": "wheel inlet",
    "wheel_exit": "wheel exit",
    "exhaust": "diffuser exit",
}
_DIFFUSER_PASSES = 20


@dataclass(frozen=True)
class Size:
    """A dimension, or its ratio to a reference that the design will find."""

    number: float
    relative: bool

    def of(self, reference: float) -> float:
        return self.number * reference if self.relative else self.number


@dataclass(frozen=True)
class Choices:
    """What the designer has chosen. Each name is that of a variable of ``RadialStage``."""

    speed: Size
    diameter: Size
    blade_thickness: Size
    nozzle_height: Size
    exit_diameter: Size
    blades: float
    tip_ratio: float
    hub_ratio: float
    head_factor: float
    meridional_ratio: float
    nozzle_efficiency: float
    throat_diameter_ratio: float


class Sizing:
    """The states and meridional velocities of a stage, or ``NoSolutionError`` with the reason.

    Args:
        inlet, outlet: The states at rest before and after the turbine.
        drop: The isentropic drop between their pressures.
        suffix: What follows a table's name in messages, as in ``wheel2.diameter``.
    """

    def __init__(
        self, inlet: State, outlet: State, drop: float, flow: float, choices: Choices, suffix: str
    ) -> None:
        self._inlet, self._outlet, self._flow = inlet, outlet, flow
        self._choices, self._suffix = choices, suffix
        self._head = choices.head_factor * drop
        self.states: dict[str, State] = {"exhaust": outlet}
        self.exhaust_velocity = 0.0
        # The diffuser's exit may scale with the wheel, which it affects only through its entropy.
        for _ in range(_DIFFUSER_PASSES):
            assumed = self.exhaust_velocity
            with self._station("wheel_exit"):
                self._size_wheel()
            with self._station("exhaust"):
                self._size_diffuser()
            if abs(self.exhaust_velocity**2 - assumed**2) < 1e-6 * drop:
                break
        with self._station("wheel_inlet"):
            self._size_wheel_inlet()
        with self._station("throat"):
            self._size_throat()

    @contextmanager
    def _station(self, station: str) -> Iterator[None]:
        try:
            yield
        except StateError as error:
            raise NoSolutionError(
                f"{turbine_called(self._suffix)} is outside the "
                f"fluid's range at its {STATIONS[station]}, where the moving gas is colder than "
                f"the gas at rest. {error}"
            ) from error

    def _exit_surplus(self, diffuser: Isentrope, velocity: float) -> float:
        """Size the wheel at this exit velocity; return what its annulus passes, over the flow."""
        c = self._choices
        self.exit_velocity = velocity
        self.states["wheel_exit"] = state = diffuser.state(velocity)
        volume_flow = self._flow / state.density
        self.speed = c.speed.of(geometry.speed_scale(self._head, volume_flow))
        self.diameter = c.diameter.of(geometry.diameter_scale(self._head, volume_flow))
        self.blade_thickness = c.blade_thickness.of(self.diameter)
        tip = c.tip_ratio * self.diameter
        passed = geometry.exit_volume_flow(
            velocity, self.speed, tip, c.hub_ratio * tip, c.blades, self.blade_thickness
        )
        return float(passed / volume_flow)

    def _size_wheel(self) -> None:
        diffuser = Isentrope.through(self.states["exhaust"], self.exhaust_velocity)
        scale = sound_speed(self._outlet)
        try:
            velocity = first_crossing(lambda v: self._exit_surplus(diffuser, v), 1.0, scale)
        except StateError:
            # Past the speed of sound, it is the passage that is at fault and not the fluid.
            if "wheel_exit" not in self.states or self.exit_velocity < scale:
                raise
            raise self._blocked_exit(diffuser) from None
        if not isclose(self._exit_surplus(diffuser, velocity), 1, rel_tol=1e-6):
            raise self._blocked_exit(diffuser)

    def _blocked_exit(self, diffuser: Isentrope) -> NoSolutionError:
        self._exit_surplus(diffuser, 0.0)
        wheel, c = numbered("wheel", self._suffix), self._choices
        thickness = to_change(f"{wheel}.blade_thickness", c.blade_thickness.relative)
        return NoSolutionError(
            f"The exit of a wheel of about {self.diameter * 1e3:.4g} mm cannot pass the flow "
            f"between {c.blades:g} blades of {self.blade_thickness * 1e3:.3g} mm. Reduce "
            f"{thickness}, {wheel}.blades or {wheel}.hub_ratio, or raise "
            f"{wheel}.specific_diameter or {wheel}.tip_ratio."
        )

    def _size_diffuser(self) -> None:
        outlet, c = self._outlet, self._choices
        diameter = c.exit_diameter.of(c.tip_ratio * self.diameter)
        mass_flux = self._flow / geometry.circle_area(diameter)

        def static(velocity: float) -> State:
            enthalpy = outlet.enthalpy - velocity**2 / 2
            return outlet.fluid.state(pressure=outlet.pressure, enthalpy=enthalpy)

        def surplus(velocity: float) -> float:
            return float(velocity * static(velocity).density - mass_flux)

        # At one pressure the moving gas is the denser, so it is slower than this.
        fastest = min(1.01 * mass_flux / outlet.density, sound_speed(outlet))
        if surplus(fastest) < 0:
            raise choked_diffuser(diameter, c.exit_diameter.relative, self._suffix)
        self.exhaust_velocity = brentq(surplus, 0, fastest, rtol=1e-10)
        self.states["exhaust"] = static(self.exhaust_velocity)

    def _size_wheel_inlet(self) -> None:
        c, inlet = self._choices, self._inlet
        self._tip_speed = geometry.blade_speed(self.speed, self.diameter)
        meridional = c.meridional_ratio * self.exit_velocity
        kinetic = geometry.resultant(meridional, self._tip_speed) ** 2 / 2
        ideal = inlet.fluid.state(
            enthalpy=inlet.enthalpy - kinetic / c.nozzle_efficiency, entropy=inlet.entropy
        )
        actual = inlet.fluid.state(pressure=ideal.pressure, enthalpy=inlet.enthalpy - kinetic)
        self.states.update(ideal_inlet=ideal, wheel_inlet=actual)
        rim = geometry.open_circumference(self.diameter, c.blades, self.blade_thickness)
        self.inlet_width = geometry.passage_width(self._flow, rim, actual.density, meridional)

    def _size_throat(self) -> None:
        c, inlet = self._choices, self._inlet
        swirl = self._tip_speed / c.throat_diameter_ratio
        circle = pi * c.throat_diameter_ratio * self.diameter
        height = c.nozzle_height.of(self.inlet_width)
        mass_flux = self._flow / (circle * height)
        flow = Isentrope(
            inlet.fluid, inlet.enthalpy - swirl**2 / 2, self.states["wheel_inlet"].entropy
        )
        self.throat_velocity = flow.subsonic_velocity(mass_flux)
        self.states["throat"] = state = flow.state(self.throat_velocity)
        least = geometry.passage_width(self._flow, circle, state.density, self.throat_velocity)
        if not isclose(least, height, rel_tol=1e-6):
            name = numbered("nozzle.height", self._suffix)
            remedy = to_change(name, c.nozzle_height.relative)
            raise NoSolutionError(
                f"The nozzle ring chokes: {name} is {height * 1e3:.3g} mm, and this flow needs "
                f"more than {least * 1e3:.3g} mm. Raise {remedy}."
            )


def to_change(length: str, relative: bool) -> str:
    """The input through which a user changes a length, for a message."""
    return f"{length}_ratio" if relative else f"{length} (left out, it scales with the wheel)"


def choked_diffuser(diameter: float, relative: bool, suffix: str) -> NoSolutionError:
    return NoSolutionError(
        f"The diffuser chokes: the gas would leave its exit of {diameter * 1e3:.3g} mm faster than "
        f"sound. Raise {to_change(numbered('diffuser.exit_diameter', suffix), relative)}."
    )
