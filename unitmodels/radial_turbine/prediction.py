"""A turbine's efficiency from its geometry, in floats and with no solver.

``design`` finds the blade angles for a given flow, and ``rate`` finds the flow for given angles.
Both return a ``MeanLine`` that meets its equations, or raise ``NoSolutionError`` with the reason.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import asin, exp, sin, sqrt
from typing import Any

from scipy.optimize import brentq

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import ConvergenceError, NoSolutionError, StateError
from cryocycle.properties import State
from cryocycle.unitmodels.radial_turbine import correlations, faults
from cryocycle.unitmodels.radial_turbine.defaults import PREDICTION_DEFAULTS
from cryocycle.unitmodels.radial_turbine.geometry import DEGREE
from cryocycle.unitmodels.radial_turbine.mean_line import CHOICES, PROPORTIONS, STATES, MeanLine
from cryocycle.unitmodels.radial_turbine.naming import turbine_called

_TOLERANCE = 1e-8
_MOST_PASSES = 200
#: A velocity is sought no lower than this fraction of the spouting velocity.
_SLOWEST = 1e-3
#: The dimensions whose ratios fall as they grow.
_INVERSE = ("inlet_width", "chord")
_OF_ONE_PHASE = ("sound_speed", "cp", "cv", "viscosity")


def design(
    inlet: State, pressure: float, flow: float, machine: Mapping[str, float], suffix: str = ""
) -> MeanLine:
    """The turbine that passes ``flow`` from ``inlet`` to the static ``pressure``.

    ``machine`` holds any dimensions and choices, by their names on a ``PredictedStage``. A
    dimension that it lacks follows from its ratio, and any ratio or choice has a default.
    """
    line = _Search(inlet, pressure, machine, suffix)
    with line.in_range():
        line.design(flow)
    return line


def rate(inlet: State, pressure: float, machine: Mapping[str, float], suffix: str = "") -> MeanLine:
    """The ``flow`` and ``efficiency`` of a turbine between ``inlet`` and the static ``pressure``.

    ``machine`` is as for ``design``, and must hold the ``speed``, ``diameter``, ``inlet_width``,
    ``throat_angle`` and ``exit_angle``.
    """
    line = _Search(inlet, pressure, machine, suffix)
    with line.in_range():
        line.rate()
    return line


class _Gas:
    """A state that, when it is wet, has the properties of its vapour that a mixture lacks."""

    def __init__(self, state: State) -> None:
        self.state = state

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.state.vapour if name in _OF_ONE_PHASE else self.state, name)
        setattr(self, name, found)
        return found


def _falling_root(function: Callable[[float], float], guess: float, least: float) -> float:
    """Where a falling function crosses zero, or ``least`` if it is negative even there.

    Outside the fluid's range it counts as negative, so the root may be that range's edge.
    """
    known: dict[float, float] = {}

    def guarded(x: float) -> float:
        if x not in known:
            try:
                known[x] = function(x)
            except StateError:
                known[x] = -1.0
        return known[x]

    low = high = max(guess, least)
    step = 1.05
    while guarded(high) > 0:
        low, high, step = high, high * step, min(step**2, 1.5)
    while guarded(low) <= 0:
        if low == least:
            return least
        low, high, step = max(low / step, least), low, step**2
    return float(brentq(guarded, low, high, rtol=_TOLERANCE))


class _Search(MeanLine):
    """A mean line in floats. Each state starts from where it last was."""

    def __init__(
        self, inlet: State, pressure: float, machine: Mapping[str, float], suffix: str
    ) -> None:
        self._fluid, self._suffix = inlet.fluid, suffix
        choices = PREDICTION_DEFAULTS | dict(machine)
        self._ratios = {n: choices[r] for n, (_, r) in PROPORTIONS.items() if n not in machine}
        self._swirl_ratio = choices["swirl_ratio"]
        self._range_error: StateError | None = None
        self.supply = _Gas(inlet)
        self.isentropic = _Gas(inlet.fluid.state(pressure=pressure, entropy=inlet.entropy))
        self._spouting = sqrt(2 * self.drop)
        self.at = dict.fromkeys(STATES, self.supply) | {"wheel_exit": self.isentropic}
        dimensions = dict.fromkeys(PROPORTIONS, 1.0) | {"hub_diameter": 0.5}
        super().__init__(**dimensions | {name: choices[name] for name in CHOICES} | dict(machine))
        self.throat_velocity = self.jet_swirl = self.inlet_swirl = self._spouting / 2
        self.exit_throat_velocity = self.exit_relative_swirl = self._spouting / 3

    @contextmanager
    def in_range(self) -> Iterator[None]:
        try:
            yield
        except StateError as error:
            raise NoSolutionError(
                f"{turbine_called(self._suffix)} is outside the fluid's range inside, where the "
                f"moving gas is colder than the gas at rest. {error}"
            ) from error

    def _locate(self, place: str, enthalpy: float, entropy: float) -> None:
        """Find a state along its isentrope, where dh = dp / rho even inside the dome."""
        state = self.at[place].state
        if state.entropy != entropy:
            state = self._fluid.state(pressure=state.pressure, entropy=entropy)
        for _ in range(_MOST_PASSES):
            step = (enthalpy - state.enthalpy) * state.density / state.pressure
            if abs(enthalpy - state.enthalpy) < _TOLERANCE * self.drop:
                break
            pressure = state.pressure * exp(min(max(step, -1), 1))
            state = self._fluid.state(pressure=pressure, entropy=entropy)
        self.at[place] = _Gas(state)

    def _expand(self, place: str) -> None:
        """Update one of ``AFTER_LOSS``, and its ideal state."""
        enthalpy, lost = self.enthalpy_and_loss(place)
        self._locate(f"ideal_{place}", enthalpy - lost, self.entropy_before(place))
        pressure = self.at[f"ideal_{place}"].pressure
        self.at[place] = _Gas(self._fluid.state(pressure=pressure, enthalpy=enthalpy))

    def _proportion(self, names: Any = PROPORTIONS) -> None:
        """Bring each dimension that follows a ratio into line with it."""
        for name in (name for name in names if name in self._ratios):
            if name == "chord" and self.vane_ring.unit_chord <= 0:
                continue
            change = self._ratios[name] / self.ratio(name)
            size = getattr(self, name)
            setattr(self, name, size / change if name in _INVERSE else size * change)

    def _repeat(self, one_pass: Callable[[], float]) -> None:
        """Call ``one_pass`` until the velocity that it returns stands still."""
        before = 0.0
        for _ in range(_MOST_PASSES):
            if abs((now := one_pass()) - before) < 10 * _TOLERANCE * self._spouting:
                return
            before = now

    def _nozzle_throat(self) -> float:
        self._expand("throat")
        self.throat_velocity = correlations.throat_velocity(
            self.jet_velocity, self.nozzle_critical_velocity
        )
        return float(self.throat_velocity)

    def _wheel_throat(self) -> float:
        self._expand("exit_throat")
        self.exit_throat_velocity = correlations.throat_velocity(
            self.exit_relative_velocity, self.wheel_critical_velocity
        )
        return float(self.exit_throat_velocity)

    def _wheel_inlet(self) -> None:
        enthalpy = self.supply.enthalpy - self.inlet_velocity**2 / 2
        self._locate("wheel_inlet", enthalpy, self.inlet_entropy)

    def _bring_to_rest(self) -> None:
        leaving = self.at["wheel_exit"]
        self._locate("total", leaving.enthalpy + self.leaving_energy, leaving.entropy)

    def _finish(self) -> None:
        self._bring_to_rest()
        ideal = self._fluid.state(pressure=self.at["total"].pressure, entropy=self.supply.entropy)
        self.at["ideal_total"] = _Gas(ideal)
        faults.refuse_powerless(self.efficiency, self.velocity_ratio, self._suffix)

    def design(self, flow: float) -> None:
        """Repeat the wheel's exit, its inlet and the nozzle in turn, until the work converges."""
        self.flow, self.throat_angle, self.exit_angle = flow, 20.0, 40.0
        self._proportion(("speed", "diameter"))
        self.inlet_swirl = min(0.75 * self.drop / self.tip_speed, 0.6 * self._spouting)
        self._locate("jet", self.supply.enthalpy - self.inlet_swirl**2 / 2, self.supply.entropy)
        self.at |= dict.fromkeys(("ideal_jet", "wheel_inlet"), self.at["jet"])
        self._proportion()
        faults.refuse_shape(self, self._suffix)
        self.jet_swirl = self.inlet_swirl * self.diameter / self.throat_circle
        self.throat_velocity = min(self.jet_swirl, 0.7 * self.supply.sound_speed)
        for _ in range(_MOST_PASSES):
            check_deadline()
            before = self._unknowns()
            self._design_nozzle()
            self._design_exit()
            self._proportion()
            change = max(abs(a - b) for a, b in zip(before, self._unknowns(), strict=True))
            if change < _TOLERANCE * self._spouting:
                break
        if change > 1e-4 * self._spouting:
            raise ConvergenceError(f"{turbine_called(self._suffix)} could not be laid out.")
        faults.refuse_shape(self, self._suffix)
        if "chord" in self._ratios:
            faults.refuse_vanes(self.vane_ring, self.throat_angle, self._suffix)
        if self.nozzle_flow < 0.999 * flow:
            raise faults.choked_ring(self.nozzle_height, self._suffix)
        if self.wheel_flow < 0.999 * flow:
            raise faults.choked_annulus(self.diameter, self._suffix)
        self._finish()

    def _unknowns(self) -> tuple[float, ...]:
        throats = self.throat_velocity, self.exit_throat_velocity
        return *throats, self.inlet_swirl, self.jet_velocity, self.exit_velocity

    def _angle(self, angle: float, passed: float) -> float:
        """The angle at which throats pass the flow, if they pass ``passed`` at ``angle``."""
        return asin(min(sin(angle * DEGREE) * self.flow / passed, 0.999)) / DEGREE

    def _design_nozzle(self) -> None:
        self.jet_swirl = self.inlet_swirl * self.swirl_ratio_across_gap
        self._nozzle_throat()
        self._expand("throat")
        self.throat_angle = self._angle(self.throat_angle, self.nozzle_flow)
        if self.radial_mach >= 1:
            raise faults.choked_ring(self.nozzle_height, self._suffix)
        if self.inlet_meridional_velocity >= self.at["wheel_inlet"].sound_speed:
            raise faults.choked_gap(self._suffix)
        self._expand("jet")
        self._wheel_inlet()
        self._proportion(("inlet_width", "nozzle_height"))

    def _design_exit(self) -> None:
        """Let the wheel's exit meet the exhaust pressure, and find the swirl for that work."""
        if self.axial_mach >= 1:
            raise faults.choked_annulus(self.diameter, self._suffix)
        self.exit_relative_swirl = self.exit_mean_speed - self._swirl_ratio * self.tip_speed
        faults.refuse_forward_exit(self.exit_relative_swirl, self._suffix)
        self._bring_to_rest()
        surplus = self.pressure_surplus * (self.supply.pressure - self.isentropic.pressure)
        pressure = self.at["wheel_exit"].pressure - surplus
        ideal = self._fluid.state(pressure=pressure, entropy=self.at["wheel_inlet"].entropy)
        enthalpy, loss = self.enthalpy_and_loss("wheel_exit")
        self.at["ideal_wheel_exit"] = _Gas(ideal)
        leaving = self._fluid.state(pressure=pressure, enthalpy=ideal.enthalpy + loss)
        self.at["wheel_exit"] = _Gas(leaving)
        # More swirl does more work, but adds to the losses too, most of all beyond the tip speed.
        slope = self.tip_speed + 1.5 * max(self.inlet_swirl - self.tip_speed, 0)
        step = (enthalpy - leaving.enthalpy) / (slope + 0.3 * self.inlet_swirl)
        self._wheel_throat()
        self._expand("exit_throat")
        self.exit_angle = self._angle(self.exit_angle, self.wheel_flow)
        faults.refuse_blocked_exit(self, self._suffix)
        self.inlet_swirl += step
        if self.inlet_swirl <= 0:
            faults.refuse_powerless(0.0, self.velocity_ratio, self._suffix)

    def rate(self) -> None:
        """Find the jet at which the wheel takes what the nozzle passes."""
        self.flow = 1.0
        self._proportion()
        faults.refuse_shape(self, self._suffix)
        faults.refuse_blocked_exit(self, self._suffix)
        least = _SLOWEST * self._spouting
        jet = _falling_root(self._swallowing, 0.6 * self._spouting, least)
        if jet == least:
            faults.refuse_pumping(self.velocity_ratio, self._suffix)
        self._range_error = None
        if abs(self._swallowing(jet)) > 1e-4 or self._range_error:
            self._swallowing(1.001 * jet)
            raise self._range_error or faults.choked_gap(self._suffix)
        # Root finding gave these two directly. From here they follow from their parts.
        del self.jet_velocity, self.exit_relative_velocity
        self._finish()

    def _swallowing(self, jet: float) -> float:
        """What the wheel would pass, over what the nozzle does at this jet velocity, less 1."""
        check_deadline()
        self.jet_velocity = jet
        self.throat_velocity = min(jet, self.throat_velocity)
        self._repeat(self._nozzle_throat)
        self._expand("throat")
        self._expand("jet")
        self.flow = self.nozzle_flow
        if self.jet_meridional_velocity >= jet:
            return -1.0
        self.jet_swirl = sqrt(jet**2 - self.jet_meridional_velocity**2)
        self.at["wheel_inlet"] = self.at["jet"]
        self.inlet_swirl = self.jet_swirl
        try:
            self._repeat(self._cross_gap)
        except _Choked:
            return -1.0

        least = _SLOWEST * self._spouting / 100
        guess = self.exit_throat_velocity
        leaving = _falling_root(self._exit_margin, max(guess, 0.1 * self._spouting), least)
        margin = self._exit_margin(leaving)
        if leaving == least:
            return -1.0 + margin
        if margin > 1e-5:
            self._range_error = self._edge_error(leaving)
        self.exit_throat_velocity = min(leaving, guess)
        self._repeat(self._wheel_throat)
        return float(self.wheel_flow / self.flow - 1)

    def _edge_error(self, leaving: float) -> StateError | None:
        """Why the gas cannot leave the wheel any faster."""
        try:
            self._exit_margin(1.001 * leaving)
        except StateError as error:
            return error
        finally:
            self._exit_margin(leaving)
        return None

    def _cross_gap(self) -> float:
        if self.inlet_meridional_velocity > self.at["wheel_inlet"].sound_speed:
            raise _Choked
        self.inlet_swirl = self.jet_swirl / self.swirl_ratio_across_gap
        self._wheel_inlet()
        return float(self.inlet_velocity)

    def _exit_margin(self, leaving: float) -> float:
        """Positive while the gas could leave faster: above the exhaust pressure, and subsonic."""
        self.exit_relative_velocity = leaving

        def one_pass() -> float:
            self.exit_relative_swirl = sqrt(max(leaving**2 - self.exit_velocity**2, 0))
            self._expand("wheel_exit")
            # The swirl moves the state only through the clearance loss.
            return float(self.exit_velocity * self.shroud_clearance / self.exit_height)

        self._repeat(one_pass)
        if self.recovery and self.axial_mach < 1.5:
            self._bring_to_rest()
        return float(min(self.pressure_surplus, 1 - self.axial_mach))


class _Choked(Exception):
    """The radial flow into the wheel would be faster than sound."""
