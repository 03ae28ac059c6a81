"""What ringing adds to each phase of a cycle that is calculated without it.

Each phase is stepped again without inertia, from the state about which the real piston rang at its
start, and for as long as it really took. Where that run ends sets the phase's *leads*, and what it
then lacks of the real end state is its *carry*. Both vanish with the ringing.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final

import numpy as np

from cryocycle.unitmodels.piston import switching
from cryocycle.unitmodels.piston.commands import Command, Until, cycle_commands
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design
from cryocycle.unitmodels.piston.laws import GAMMA
from cryocycle.unitmodels.piston.machine import (
    FINE_STEP,
    SAMPLED,
    CycleRecord,
    Machine,
    Phase,
    fastest_time,
)
from cryocycle.unitmodels.piston.quiet import QuietMachine, at_rest
from cryocycle.unitmodels.piston.timeline import BLOWS

#: The fewest steps in a phase, and the steps between samples.
_FEWEST_STEPS, _STRIDE = 1000, 8
#: A phase keeps its own ending if at its last rate it would cover this distance in a period.
#: Otherwise the ringing alone decides when it ends.
_LEAST_APPROACH: Final = 0.15
#: How far off an ending is kept that the real phase did not reach, or that no longer applies.
_CLEAR, _FAR = 0.01, 1.0
_LEAST_OPENING: Final = 0.1


@dataclass(frozen=True)
class Allowances:
    """What a cycle without inertia needs in order to go as the ringing one does, in SI.

    Attributes:
        leads: By phase and kind of ending, the distance from it at which the phase ends.
        timed: The real ending of each phase that is instead given its measured duration.
        openings: By blow, the share of its valve's area with which it passes the real mass.
        carries: By state and phase, what is added as it ends. ``cold_energy`` leaves out the
            supply's enthalpy on the mass carried, and so holds for any fluid's datum.
        totals: What is added to a cycle's ``work``, ``intake_mass`` and ``leaked_mass``.
        heat: What is added to the enthalpy that each reservoir receives.
        overshoots: How much nearer the piston comes to each stop than any phase's end.
    """

    leads: Mapping[tuple[int, str], float]
    timed: Mapping[int, str]
    openings: Mapping[int, float]
    carries: Mapping[str, Any]
    totals: Mapping[str, float]
    heat: Any
    overshoots: tuple[float, float]


def measure_allowances(
    machine: Machine, cycles: Sequence[CycleRecord]
) -> tuple[Allowances, CycleRecord]:
    """The allowances for the mean of a machine's last ``cycles``, and the quiet cycle, sampled."""
    design = machine.found_design()
    starts, ends = (
        np.mean([[at_rest(design, p.samples[end]) for p in c.phases] for c in cycles], axis=0)
        for end in (0, -1)
    )
    durations = np.mean([[phase.duration for phase in c.phases] for c in cycles], axis=0)
    commands = cycle_commands(design, switching.REACH)
    timed_commands = [
        replace(command, until=(), time_limit=duration)
        for command, duration in zip(commands, durations.tolist(), strict=True)
    ]
    openings = {k: _opening(machine, timed_commands[k], starts[k], ends[k]) for k in BLOWS}
    twin = QuietMachine.resume(machine)

    def from_each_start() -> Iterator[Command]:
        for k, command in enumerate(timed_commands):
            _prepare(twin, starts[k], command.time_limit)
            twin.narrow_valves(openings.get(k, 1.0))
            yield command

    quiet = twin.run_cycle(from_each_start(), _STRIDE)
    assert quiet is not None

    def mean(name: str) -> float:
        return float(np.mean([c.totals[name] for c in cycles]))

    reached = _contents(design, np.array([phase.samples[-1] for phase in quiet.phases]))
    carries = {name: real - reached[name] for name, real in _contents(design, ends).items()}
    # A stepped cycle's heat leaves out the energy that stays in the reservoir with the gas.
    stored = [
        carries["stored_mass"][[c.reservoir == r for c in commands]].sum() for r in RESERVOIRS
    ]
    kept = np.multiply(stored, design.reservoir_temperature) * design.gas_constant / (GAMMA - 1)
    allowances = Allowances(
        *_leads(design, commands, cycles, quiet),
        openings,
        carries,
        totals={n: mean(n) - quiet.totals[n] for n in ("work", "intake_mass", "leaked_mass")},
        heat=np.mean([c.heat for c in cycles], axis=0) - quiet.heat + kept,
        overshoots=(
            float(reached["cold_volume"].min()) - mean("least_volume"),
            mean("greatest_volume") - float(reached["cold_volume"].max()),
        ),
    )
    return allowances, quiet


def _prepare(twin: Machine, start: Any, duration: float) -> None:
    twin.restore(start)
    usual = FINE_STEP * fastest_time(twin.design)
    twin.set_step(min(usual, duration / _FEWEST_STEPS) or usual)


def _opening(machine: Machine, blow: Command, start: Any, end: Any) -> float:
    """The share of its real time in which a blow without inertia goes from one state to another."""
    if blow.time_limit == 0:
        return 1.0
    twin = QuietMachine.resume(machine)
    _prepare(twin, start, blow.time_limit)
    comparison = ">=" if blow.valve == "intake" else "<="
    reached = Until("cold_pressure", comparison, end[SAMPLED.index("cold_pressure")])
    # A cycle of nothing but a skipped blow would count as a stall.
    record = twin.run_cycle([replace(blow, until=(reached,)), Command("wait", time_limit=1e-6)])
    assert record is not None
    return max(record.phases[0].duration / blow.time_limit, _LEAST_OPENING)


def _leads(
    design: Design, commands: Sequence[Command], cycles: Sequence[CycleRecord], quiet: CycleRecord
) -> tuple[dict[tuple[int, str], float], dict[int, str]]:
    """The ``leads`` that end each quiet phase where it was stopped, and the phases ``timed``."""
    leads, timed = {}, {}
    for k, (command, phase) in enumerate(zip(commands, quiet.phases, strict=True)):
        endings = Counter(c.phases[k].ending for c in cycles if c.phases[k].duration > 0)
        ending = max(endings, key=endings.__getitem__, default="skipped")
        distances = _distances(design, command, phase)
        if not _can_end(phase, distances, ending, quiet.period):
            timed[k] = ending
        for kind, distance in distances.items():
            if kind == ("time" if k in timed else ending):
                leads[k, kind] = distance[-1] + _CLEAR * (ending == "skipped")
            else:
                leads[k, kind] = min(distance.min() - (_FAR if k in timed else _CLEAR), 0.0)
    return leads, timed


def _distances(design: Design, command: Command, phase: Phase) -> dict[str, Any]:
    """How far each kind of ending is, at each sample of a phase."""
    signals = dict(zip(SAMPLED, np.transpose(phase.samples), strict=True))
    signals["reservoir_pressure"] = signals.get(f"pressure_{command.reservoir}")
    elapsed = signals["time"] - signals["time"][0]
    return dict(switching.distances(command, signals, elapsed, design.swept_volume))


def _can_end(phase: Phase, distances: Mapping[str, Any], ending: str, period: float) -> bool:
    """Whether the quiet phase approaches ``ending`` clearly enough to be ended by it."""
    if ending == "time":
        return True
    if ending == "skipped":
        return False
    distance, time = distances[ending], np.array(phase.samples)[:, 0]
    late = max(np.searchsorted(time, time[-1] - phase.duration / 20) - 1, 1)
    approach = (distance[late] - distance[-1]) / (time[-1] - time[late]) * period
    return bool(approach > _LEAST_APPROACH and distance[:late].min() > distance[-1])


def _contents(design: Design, samples: Any) -> dict[str, Any]:
    """The states of the collocated cycle, at each of ``samples``."""
    s = dict(zip(SAMPLED, samples.T, strict=True))
    volume, gas = s["cold_volume"], design.gas_constant
    free = design.free_volume(volume, s["cold_mass"])
    supplied = design.supply_enthalpy * s["cold_mass"]
    tanks = zip(RESERVOIRS, design.reservoir_volume, design.reservoir_temperature, strict=True)
    return {
        **{name: s[name] for name in ("cold_volume", "cold_mass", "warm_mass", "plenum_pressure")},
        "cold_energy": s["cold_pressure"] * free / (design.cold_gamma - 1) - supplied,
        "warm_energy": s["warm_pressure"] * (design.total_volume - volume) / (GAMMA - 1),
        "stored_mass": sum(s[f"pressure_{r}"] * size / (gas * wall) for r, size, wall in tanks),
    }
