"""The expander in time: it carries out a controller's commands and accounts for each cycle."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Final, Self

import numpy as np

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import InputError, NoSolutionError
from cryocycle.unitmodels.piston import stepping
from cryocycle.unitmodels.piston.commands import COLD_VALVES, SIGNALS, Command
from cryocycle.unitmodels.piston.compiled import compiled_advance
from cryocycle.unitmodels.piston.controller import Reading
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design, heat_loss
from cryocycle.unitmodels.piston.laws import GAMMA, gap_temperature, wall_area

#: The warm space's temperature at the start of a run (Hogan 2012, section 3.1).
START_TEMPERATURE: Final = 400.0
#: What ``Machine.sample`` returns.
SAMPLED: Final = (*stepping.STATE[:8], *(f"pressure_{name}" for name in RESERVOIRS))

#: The step of a simulation, over the design's fastest time constant.
FINE_STEP: Final = 1 / 18

#: A cycle that takes more steps or commands than this is taken never to end.
_MOST_STEPS: Final = 20_000_000
_MOST_COMMANDS: Final = 1_000_000
#: Python regains control after this many steps, to see to Ctrl-C and the time limit.
_BATCH: Final = 200_000
#: The samples at the start of a phase that are never thinned.
_CLOSE_SAMPLES: Final = 50


@dataclass(frozen=True)
class Phase:
    """A command as it went. ``ending`` is ``pressure``, ``volume``, ``time`` or ``skipped``."""

    command: Command
    duration: float
    ending: str
    cold_volume: float
    samples: Sequence[tuple[float, ...]] = ()

    def summary(self) -> dict[str, Any]:
        return {"name": self.command.name, "duration": self.duration, "ending": self.ending}


@dataclass(frozen=True)
class CycleRecord:
    """One cycle, in SI. ``totals`` has the fields of ``stepping.TOTALS``.

    Attributes:
        expanded: The reservoirs' pressures at the end of expansion.
        recompressed: Those at the end of the cycle.
        heat: What each reservoir gave to its wall, in J.
        mass_error: What the mass balance of the whole machine misses, in kg.
        energy_error: The same for energy, in J.
    """

    period: float
    phases: Sequence[Phase]
    totals: Mapping[str, float]
    expanded: Any
    recompressed: Any
    heat: Any
    mass_error: float
    energy_error: float

    @property
    def pressures(self) -> Any:
        return (self.expanded + self.recompressed) / 2

    def imbalances(self) -> tuple[float, float]:
        """What the mass and energy balances miss, over the throughput and over the work."""
        return (
            self.mass_error / (self.totals["intake_mass"] or math.nan),
            self.energy_error / (self.totals["work"] or math.nan),
        )


def fastest_time(design: Design) -> float:
    """The shortest time constant that the steps must resolve."""
    if design.inertial:
        # The piston rings fastest on the gas in a clearance.
        stiffness = GAMMA * design.supply_pressure / design.clearance_volume
        return math.sqrt(design.piston_mass / stiffness) / (math.pi / 4 * design.bore**2)
    return min(
        filling_time(design, design.valve_conductance, design.supply_temperature),
        filling_time(design, design.throttle * design.reservoir_conductance, START_TEMPERATURE)
        / 10,
    )


def filling_time(design: Design, conductance: float, temperature: float) -> float:
    """The time constant of the whole cylinder behind a linear valve."""
    return design.total_volume / (GAMMA * design.gas_constant * temperature * conductance)


def _record(values: Mapping[str, float]) -> Any:
    return np.array([tuple(values.values())], dtype=[(name, float) for name in values])[0]


class Machine:
    """An expander whose piston starts at rest at the cold end, under reservoir A's pressure.

    Attributes:
        state: A record of ``stepping.STATE`` and ``stepping.TOTALS``.
        tanks: An array of the four reservoirs, each a record of ``stepping.TANK``.
    """

    def __init__(self, design: Design, pressures: Sequence[float], time_step: float) -> None:
        self.design = design
        numbers = {n: v for n, v in asdict(design).items() if isinstance(v, float | int)}
        self._design = _record(
            numbers
            | {"inertial": design.inertial, "time_step": time_step, "massless_from": math.inf}
        )
        self._advance = compiled_advance()
        self._levels: dict[Any, Any] = {}
        self._steps_left = _MOST_STEPS

        self.tanks = np.zeros(len(RESERVOIRS), dtype=[(name, float) for name in stepping.TANK])
        self.tanks["pressure"] = pressures
        self.tanks["volume"] = design.reservoir_volume
        self.tanks["temperature"] = design.reservoir_temperature

        self.state = s = _record(dict.fromkeys(stepping.STATE + stepping.TOTALS, 0.0))
        s["cold_volume"] = design.clearance_volume
        s["cold_pressure"] = s["warm_pressure"] = pressures[0]
        s["plenum_pressure"] = design.supply_pressure
        s["cold_mass"] = design.clearance_volume * design.supply_density(pressures[0])
        s["warm_mass"] = (
            pressures[0] * self._warm_volume() / (design.gas_constant * START_TEMPERATURE)
        )
        self._set_means(design.supply_temperature, START_TEMPERATURE)

    @classmethod
    def resume(cls, other: "Machine") -> Self:
        """A machine of this class that goes on from where ``other`` is."""
        machine = cls(other.design, other.read().reservoir_pressures, other._design["time_step"])
        machine.state, machine.tanks = other.state.copy(), other.tanks.copy()
        return machine

    def found_design(self) -> Design:
        """The design, with the reservoirs' present temperatures."""
        return replace(self.design, reservoir_temperature=tuple(self.tanks["temperature"].tolist()))

    def read(self) -> Reading:
        time, volume, _, cold, _, warm, _, _, *reservoirs = self.sample()
        return Reading(time, volume, cold, warm, tuple(reservoirs))

    def sample(self) -> tuple[float, ...]:
        return (*self.state.item()[:8], *self.tanks["pressure"].tolist())

    def warm_end_mass(self) -> float:
        """The gas in the warm space and the reservoirs."""
        tanks = self.tanks
        stored = tanks["pressure"] @ (tanks["volume"] / tanks["temperature"])
        return float(self.state["warm_mass"] + stored / self.design.gas_constant)

    def set_step(self, time_step: float) -> None:
        self._design["time_step"] = time_step

    def wall_losses(self) -> tuple[Any, Any]:
        """The heat that each reservoir loses to the air, and its rise per kelvin."""
        volume, temperature = self.tanks["volume"], self.tanks["temperature"]
        lost = heat_loss(self.design, volume, temperature)
        return lost, heat_loss(self.design, volume, temperature + 1) - lost

    def warm_walls(self, cycle: CycleRecord, heat_capacity: float) -> None:
        """Let each wall, of ``heat_capacity`` per area, keep what it did not lose in a cycle."""
        tanks, (lost, slope) = self.tanks, self.wall_losses()
        capacity = heat_capacity * wall_area(tanks["volume"], self.design.reservoir_diameter)
        capacity += tanks["pressure"] * tanks["volume"] / ((GAMMA - 1) * tanks["temperature"])
        rise = (cycle.heat - lost * cycle.period) / (capacity + slope * cycle.period)
        tanks["pressure"] *= 1 + rise / tanks["temperature"]
        tanks["temperature"] += rise

    def run_cycle(
        self, commands: Iterable[Command], stride: int = 0, thinning: float = 1.0
    ) -> CycleRecord | None:
        """Carry out ``commands``, sampling every ``stride`` steps. ``None`` if there are none.

        Late in a phase, each interval between samples is ``thinning`` times the one before.
        """
        if not isinstance(commands, Iterable):
            raise InputError(f"A controller must yield Command objects, not return {commands!r}.")
        s, d = self.state, self.design
        for name in stepping.TOTALS:
            s[name] = 0.0
        s["least_volume"] = s["greatest_volume"] = s["cold_volume"]
        self.tanks["heat"] = 0.0
        self._steps_left = _MOST_STEPS
        start, mass, energy = float(s["time"]), self._mass(), self._energy()

        phases: list[Phase] = []
        expanded = None
        for command in commands:
            if not isinstance(command, Command):
                raise InputError(f"A controller must yield Command objects, not {command!r}.")
            if len(phases) == _MOST_COMMANDS:
                raise NoSolutionError(f"A cycle had not ended after {_MOST_COMMANDS} commands.")
            if expanded is None and command.valve == "exhaust" and s["intake_mass"] > 0:
                expanded = self.tanks["pressure"].copy()
            phases.append(self._carry_out(command, stride, thinning))
        if not phases:
            return None

        period = float(s["time"]) - start
        if period == 0:
            raise NoSolutionError("The piston stalls: every phase of a cycle was skipped.")
        totals = dict(zip(stepping.TOTALS, s.item()[len(stepping.STATE) :], strict=True))
        self._set_means(
            totals["cold_temperature_time"] / period, totals["warm_temperature_time"] / period
        )
        pressures, heat = self.tanks["pressure"].copy(), self.tanks["heat"].copy()
        gained = totals["intake_mass"] * d.supply_enthalpy + totals["gap_heat"]
        lost = totals["exhaust_enthalpy"] + totals["dissipation"] + float(heat.sum())
        return CycleRecord(
            period,
            phases,
            totals,
            expanded=pressures if expanded is None else expanded,
            recompressed=pressures,
            heat=heat,
            mass_error=totals["intake_mass"] - totals["exhaust_mass"] - (self._mass() - mass),
            energy_error=gained - lost - (self._energy() - energy),
        )

    def _carry_out(self, command: Command, stride: int, thinning: float) -> Phase:
        s = self.state
        s["held_time"] = 0.0
        start = float(s["time"])
        limit = math.inf if command.time_limit is None else float(command.time_limit)
        arguments = (
            self._design,
            s,
            self.tanks[RESERVOIRS.index(command.reservoir or "a")],
            COLD_VALVES.index(command.valve),
            command.reservoir is not None,
            self._level_table(command),
            start + limit,
        )
        samples = [self.sample()] if stride else []
        while True:
            check_deadline()
            steps = round(stride * thinning ** max(0, len(samples) - _CLOSE_SAMPLES)) or _BATCH
            outcome = self._advance(*arguments, steps)
            if stride:
                samples.append(self.sample())
            if outcome != stepping.RUNNING:
                break
            self._steps_left -= steps
            if self._steps_left <= 0:
                raise NoSolutionError(self._stall_message(command, s["time"] - start))
        if outcome == stepping.BROKEN:
            raise NoSolutionError(
                f"The piston stalls against a cylinder head during {command.name}, with no gas "
                "left to cushion it. Bring the reservoirs' mean pressure nearer to half way "
                "between exhaust and supply, and spread their pressures."
            )
        duration = float(s["time"]) - start
        if duration == 0:
            ending = "skipped"
        else:
            ending = "time" if outcome == stepping.TIMED_OUT else command.until[outcome].kind
        return Phase(command, duration, ending, float(s["cold_volume"]), samples)

    def _level_table(self, command: Command) -> Any:
        table = self._levels.get(command.until)
        if table is None:
            rows = [(SIGNALS.index(u.signal), u.sign, u.level, u.relative) for u in command.until]
            table = np.array(rows, dtype=float).reshape(-1, 4)
            if len(self._levels) < 100:  # A controller may work out new levels for ever.
                self._levels[command.until] = table
        return table

    def _stall_message(self, command: Command, duration: float) -> str:
        now = self.read()
        reservoirs = ", ".join(f"{p / 1e5:.3g}" for p in now.reservoir_pressures)
        return (
            f"The piston stalls: {command.name} had not ended after {duration:.3g} s, with a cold "
            f"volume of {now.cold_volume * 1e6:.3g} cm³, {now.warm_pressure / 1e5:.3g} bar in the "
            f"warm space and {reservoirs} bar in the reservoirs. Spread the reservoirs' pressures "
            "between those of the exhaust and the supply."
        )

    def _set_means(self, cold: float, warm: float) -> None:
        s, d = self.state, self.design
        s["mean_cold_temperature"], s["mean_warm_temperature"] = cold, warm
        s["gap_temperature"] = gap_temperature(cold, warm, d.gap_length, d.piston_length)

    def _warm_volume(self) -> float:
        return float(self.design.total_volume - self.state["cold_volume"])

    def _mass(self) -> float:
        return float(self.state["cold_mass"]) + self.warm_end_mass()

    def _energy(self) -> float:
        s, d = self.state, self.design
        warm = s["warm_pressure"] * self._warm_volume()
        energy = (warm + self.tanks["pressure"] @ self.tanks["volume"]) / (GAMMA - 1)
        energy += (
            s["cold_pressure"]
            * d.free_volume(s["cold_volume"], s["cold_mass"])
            / (d.cold_gamma - 1)
        )
        if d.inertial:
            energy += d.piston_mass * s["velocity"] ** 2 / 2 + d.lifting_work(s["cold_volume"])
        return float(energy)
