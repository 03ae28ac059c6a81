"""One expander's duty, and what follows from it without a design (Brown 1959)."""

from dataclasses import dataclass
from math import ceil, cos, inf, pi, radians, sqrt, tan
from typing import Any

from cryocycle.core.errors import InputError
from cryocycle.flowsheet.machines.screening.names import DEFAULTS, check_options
from cryocycle.properties import State
from cryocycle.unitmodels.radial_turbine import losses, similarity
from cryocycle.unitmodels.radial_turbine.isentrope import Isentrope, sound_speed
from cryocycle.unitmodels.radial_turbine.similarity import corresponding_state, ideal_sound_speed

__all__ = ["Expansion", "corresponding_state", "ideal_sound_speed"]

_MOST_STAGES = 1000


@dataclass(frozen=True)
class Jet:
    """The flow at a nozzle's exit. A wet one's Mach number is on the saturated vapour."""

    velocity: float
    state: State

    @property
    def mach(self) -> float:
        return self.velocity / sound_speed(self.state)

    @property
    def mass_flux(self) -> float:
        return self.velocity * self.state.density


class Expansion:
    """A flow that expands from ``inlet`` to ``pressure`` at an assumed isentropic efficiency.

    Everything is in SI, with speeds in rev/s and angles in degrees.

    Args:
        options: Any number of a case's ``[screen]`` table, such as ``speed`` or ``tip_speed``.

    Attributes:
        ideal, outlet: The isentropic and the real end state. Either may be wet.
        head: The isentropic enthalpy drop.
    """

    def __init__(
        self, inlet: State, pressure: float, efficiency: float, flow: float, **options: float
    ) -> None:
        problems = list(check_options(options))
        if not 0 < pressure < inlet.pressure:
            problems.append(
                f"pressure is {pressure:g} Pa, but must be above 0 and below the inlet's "
                f"{inlet.pressure:g} Pa."
            )
        if not 0 < efficiency <= 1:
            problems.append(f"efficiency is {efficiency:g}, but must be above 0 and at most 1.")
        if not 0 < flow < inf:
            problems.append(f"flow is {flow:g} kg/s, but must be above 0.")
        if problems:
            raise InputError(*problems)
        self.inlet, self.efficiency, self.flow = inlet, efficiency, flow
        self.options: dict[str, Any] = DEFAULTS | options
        self.ideal = inlet.fluid.state(pressure=pressure, entropy=inlet.entropy)
        self.head = inlet.enthalpy - self.ideal.enthalpy
        self.outlet = inlet.fluid.state(
            pressure=pressure, enthalpy=inlet.enthalpy - efficiency * self.head
        )
        self._isentrope = Isentrope.through(inlet)
        self._angle = radians(self.options["nozzle_angle"])

    @property
    def spouting_velocity(self) -> float:
        return sqrt(2 * self.head)

    @property
    def specific_speed(self) -> float:
        """In Brown's form. Times 2 pi / sqrt(efficiency), it is Ghosh's at the outlet."""
        volume_flow = self.flow / self.outlet.density
        return similarity.specific_speed(
            self.options["speed"], volume_flow, self.head, self.efficiency
        )

    @property
    def machine(self) -> str:
        """``reciprocating``, ``radial`` or ``axial``."""
        return similarity.machine_type(self.specific_speed)

    def radial_flows(self) -> tuple[float, float]:
        """The least and greatest flow for which the specific speed suits a radial turbine."""
        low, high = (
            self.flow * (limit / self.specific_speed) ** 2
            for limit in similarity.RADIAL_SPECIFIC_SPEEDS
        )
        return low, high

    def critical_jet(self) -> Jet:
        """The throat of a choked ideal nozzle, whatever the outlet pressure."""
        return self._jet(self._isentrope.critical_velocity())

    def _jet(self, velocity: float) -> Jet:
        return Jet(velocity, self._isentrope.state(velocity))

    @property
    def radial_tip_speed(self) -> float:
        """The tip speed at which one wheel with radial blades takes the whole head."""
        return sqrt(self.head)

    @property
    def diameter(self) -> float:
        """The diameter of that wheel."""
        return float(self.radial_tip_speed / (pi * self.options["speed"]))

    def _needed_velocity(self, head: float, tip_speed: float) -> float:
        """Euler's equation with no exit swirl: head = u v cos(angle)."""
        return head / (tip_speed * cos(self._angle))

    def jet(self, tip_speed: float) -> Jet | None:
        """The ideal jet with which one wheel takes the head; None if the head cannot give it."""
        velocity = self._needed_velocity(self.head, tip_speed)
        return self._jet(velocity) if velocity <= self.spouting_velocity else None

    def radial_jet(self, loss: float = 0.0) -> Jet:
        """The jet for radial blades, from a nozzle that loses the fraction ``loss`` of the head."""
        velocity = self._needed_velocity(self.head, self.radial_tip_speed)
        ideal = self._isentrope.state(sqrt(velocity**2 + 2 * loss * self.head))
        enthalpy = self.inlet.enthalpy - velocity**2 / 2
        return Jet(velocity, self.inlet.fluid.state(pressure=ideal.pressure, enthalpy=enthalpy))

    def stages(self) -> int:
        """The fewest ideal stages of equal head that keep to ``tip_speed`` and ``mach_limit``."""
        limit = self.options["tip_speed"]
        # With fewer than this, the jet would need more than the stage's whole head.
        fewest = ceil(self.head / (2 * (limit * cos(self._angle)) ** 2))
        for count in range(fewest, _MOST_STAGES):
            head = self.head / count
            velocity = self._needed_velocity(head, min(limit, sqrt(head)))
            # The last stage is the coldest, so it has the highest Mach number.
            last = self._isentrope.state(sqrt(2 * (self.head - head) + velocity**2))
            if Jet(velocity, last).mach <= self.options["mach_limit"]:
                return count
        raise InputError(
            f"Not even {_MOST_STAGES} stages could take this head. Raise screen.tip_speed or "
            "screen.mach_limit."
        )

    def least_flow(self) -> float:
        """The flow of one radial-bladed wheel at the least ``blade_height`` that can be made.

        It is head b rho tan(angle) / n, from continuity and Euler's equation.
        """
        density = self.radial_jet(self.options["nozzle_loss"]).state.density
        width, speed = self.options["blade_height"], self.options["speed"]
        return float(self.head * width * density * tan(self._angle) / speed)

    def losses(self) -> dict[str, float]:
        """The nozzle, rotor, disk and leakage loss of that wheel, each over the ideal power."""
        options, tip_speed = self.options, self.radial_tip_speed
        jet = self.radial_jet(options["nozzle_loss"])
        gas = jet.state.vapour

        def passage(state: State, velocity: float, length_ratio: float) -> float:
            reynolds = losses.passage_reynolds(self.flow, velocity, state.density, state.viscosity)
            return losses.passage_loss(reynolds, length_ratio, velocity) / self.head

        reynolds = tip_speed * self.diameter / 2 * gas.density / gas.viscosity
        coefficient = losses.disk_coefficient(reynolds, options["disk_gap_ratio"])
        friction = losses.disk_friction(coefficient, gas.density, tip_speed, self.diameter)
        relative = options["relative_velocity_ratio"] * tip_speed
        return {
            "nozzle": passage(gas, jet.velocity, options["nozzle_length_ratio"]),
            "rotor": passage(self.outlet.vapour, relative, options["rotor_length_ratio"]),
            "disk": friction / (self.flow * self.head),
            "leakage": self._leakage(jet.state) / self.flow,
        }

    def _leakage(self, source: State) -> float:
        """Brown's laminar leak, but no more than a frictionless orifice of its area would pass."""
        seal = self.options["seal_diameter_ratio"] * self.diameter
        area = pi * seal * self.options["seal_clearance"]
        drop, gas = source.pressure - self.outlet.pressure, source.vapour
        laminar = losses.laminar_leakage(area, self.diameter, drop, gas.viscosity / gas.density)
        orifice = Isentrope.through(source)
        return min(laminar, area * orifice.greatest_flux(self.outlet.pressure))
