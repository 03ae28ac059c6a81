"""The expander in time with its ringing left out, as the collocation has it."""

import math
from collections.abc import Sequence
from typing import Final

from cryocycle.unitmodels.piston.commands import Command
from cryocycle.unitmodels.piston.design import Design
from cryocycle.unitmodels.piston.laws import GAMMA, driving_force
from cryocycle.unitmodels.piston.machine import SAMPLED, Machine, Phase
from cryocycle.unitmodels.piston.switching import swing_time

_NEWTON_STEPS: Final = 4
#: After this many samples of a phase, each interval is longer than the last by this factor.
_CLOSE_SAMPLES, _THINNING = 50, 1.02


class QuietMachine(Machine):
    """Its piston has weight, but no inertia."""

    def narrow_valves(self, opening: float) -> None:
        """Leave the cold valves this share of their area."""
        for name in ("intake_area", "exhaust_area"):
            self._design[name] = opening * getattr(self.design, name)

    def _carry_out(self, command: Command, stride: int) -> Phase:
        self._design["quiet_from"] = self.state["time"] + self._swinging_time(command)
        return super()._carry_out(command, stride)

    def _swinging_time(self, command: Command) -> float:
        """For how long the piston keeps its inertia."""
        return 0.0

    def _stride_after(self, samples: int, stride: int) -> int:
        # Only the start of a quiet phase is quick, and a sample costs as much as hundreds of steps.
        return round(stride * _THINNING ** max(0, samples - _CLOSE_SAMPLES))


class SwingingMachine(QuietMachine):
    """Its piston has inertia only in each blow and the swing that follows it."""

    _blow_start = 0.0

    def _swinging_time(self, command: Command) -> float:
        s, d = self.state, self.design
        if command.valve is None:
            return 0.0
        if command.reservoir is None:
            self._blow_start = float(s["time"])
            return math.inf
        blow, spring = s["time"] - self._blow_start, (s["warm_pressure"], self._warm_volume())
        return float(swing_time(blow, d.bore, d.piston_mass, *spring))


def at_rest(design: Design, sample: Sequence[float]) -> list[float]:
    """The state about which the piston rings: it is brought to rest with no loss in either gas."""
    state = dict(zip(SAMPLED, sample, strict=True))
    taken = design.covolume * state["cold_mass"]
    volume, total = state["cold_volume"] - taken, design.total_volume - taken

    def pressures(rest: float) -> tuple[float, float]:
        return (
            state["cold_pressure"] * (volume / rest) ** design.cold_gamma,
            state["warm_pressure"] * ((total - volume) / (total - rest)) ** GAMMA,
        )

    # Two like gases would be level here. Their unlikeness and the weight are small corrections.
    ratio = (state["warm_pressure"] / state["cold_pressure"]) ** (1 / GAMMA)
    rest = total / (1 + ratio * (total - volume) / volume)
    for _ in range(_NEWTON_STEPS):
        cold, warm = pressures(rest)
        stiffness = design.cold_gamma * cold / rest + GAMMA * warm / (total - rest)
        drive = driving_force(design.bore, design.piston_mass, cold, warm)
        rest += drive / (math.pi / 4 * design.bore**2 * stiffness)
    rest = min(max(rest, design.stops[0] - taken), design.stops[1] - taken)
    cold, warm = pressures(rest)
    state.update(cold_volume=rest + taken, velocity=0.0, cold_pressure=cold, warm_pressure=warm)
    return list(state.values())
