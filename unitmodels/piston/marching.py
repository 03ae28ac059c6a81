"""Marches to the periodic state in a few dozen cycles.

The reservoirs would take hundreds or thousands of cycles to settle. Each cycle's change is
therefore amplified, as if they were only a few times the swept volume.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, Final

import numpy as np
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.unitmodels.piston.checks import refuse_stall
from cryocycle.unitmodels.piston.commands import Command, cycle_commands
from cryocycle.unitmodels.piston.design import GIVEN, Design
from cryocycle.unitmodels.piston.machine import CycleRecord, Machine, fastest_time, filling_time

#: The volume that the reservoirs seem to have, over the swept volume.
_APPARENT_VOLUME: Final = 2.0
#: The fraction of its error by which the mean pressure is set right. All of it can start a hunt.
_MEAN_GAIN: Final = 0.5
_MOST_CYCLES, _FINE_CYCLES = 100, 30
#: The change in a cycle at which to stop, over the supply pressure.
_SETTLED: Final = 1e-4
#: The step over the fastest time constant.
_COARSE_STEP: Final = 0.2
#: A linear valve has levelled the pressures after this many time constants.
_LEVELLED: Final = 25
#: How to sample a cycle without ringing, in which only the start of a phase is quick.
SMOOTH_SAMPLING: Final = (2, 1.02)


def spread_pressures(design: Design) -> Any:
    """Four pressures between those of supply and exhaust, with the design's mean."""
    span = design.supply_pressure - design.exhaust_pressure
    wanted = (design.mean_pressure - design.exhaust_pressure) / span
    if not 0 < wanted < 1:
        raise NoSolutionError(
            f"The piston stalls: the reservoirs' mean pressure, {design.mean_pressure / 1e5:.4g} "
            f"bar, must lie between the exhaust's {design.exhaust_pressure / 1e5:.4g} bar and the "
            f"supply's {design.supply_pressure / 1e5:.4g} bar."
        )
    even = np.array([7, 5, 3, 1]) / 8
    power = np.exp(brentq(lambda x: np.mean(even ** np.exp(x)) - wanted, -50, 50))
    return design.exhaust_pressure + span * even**power


def bounded_commands(design: Design) -> tuple[Command, ...]:
    """The ordinary cycle, in which a phase without a time limit is cut off once nothing moves."""
    if design.inertial:
        return cycle_commands(design)
    # A stroke drains a whole reservoir, which is slower than levelling the cylinder.
    valves = filling_time(design, design.valve_conductance, design.supply_temperature / 3)
    valves += filling_time(
        design, design.throttle * design.reservoir_conductance, min(design.reservoir_temperature)
    )
    stroke = 2 * max(design.reservoir_volume) / design.swept_volume
    return tuple(
        replace(c, time_limit=_LEVELLED * valves * (stroke if c.valve and c.reservoir else 1))
        for c in cycle_commands(design)
    )


def started_machine(design: Design) -> Machine:
    """A machine with ``spread_pressures`` and a coarse step."""
    return Machine(design, spread_pressures(design), _COARSE_STEP * fastest_time(design))


def march_to_periodic(machine: Machine) -> Machine:
    """Bring it to the start of a cycle that nearly repeats itself at the mean pressure."""
    for _, residual in islice(_march(machine), _MOST_CYCLES):
        if residual < _SETTLED:
            break
    return machine


def periodic_cycle(design: Design) -> CycleRecord:
    """The periodic cycle at a coarse step, or ``NoSolutionError`` if the piston stalls."""
    return next_cycle(march_to_periodic(started_machine(design)))


def next_cycle(machine: Machine, stride: int = 0, thinning: float = 1.0) -> CycleRecord:
    """The next cycle, sampled as by ``run_cycle``; or ``NoSolutionError`` if the piston stalls."""
    record = machine.run_cycle(bounded_commands(machine.design), stride, thinning)
    assert record is not None
    refuse_stall(machine.design, record.phases)
    return record


def refine(machine: Machine, time_step: float) -> Iterator[CycleRecord]:
    """March a periodic machine on at a shorter step, and set its clock to zero.

    Returns:
        The amplified cycles that follow. Each is run only when asked for.
    """
    machine.set_step(time_step)
    cycles = (cycle for cycle, _ in _march(machine))
    for _ in range(_FINE_CYCLES):
        next(cycles)
    machine.state["time"] = 0.0
    return cycles


def _march(machine: Machine) -> Iterator[tuple[CycleRecord, float]]:
    """Amplified cycles without end, each with how far it was from repeating itself."""
    design, tanks = machine.design, machine.tanks
    commands = bounded_commands(design)
    most_gain = np.maximum(1.0, tanks["volume"] / (_APPARENT_VOLUME * design.swept_volume))
    gain, previous = most_gain, np.zeros_like(most_gain)
    while True:
        start = tanks["pressure"].copy()
        cycle = machine.run_cycle(commands)
        assert cycle is not None
        change = cycle.recompressed - start
        change -= change.mean()
        # A reservoir that a stroke drains forgets its past in one cycle, and must not be amplified.
        gain = np.clip(gain * np.where(change * previous < 0, 0.6, 1.15), 1.0, most_gain)
        previous, step = change, gain * change
        step += _MEAN_GAIN * (design.mean_pressure - cycle.pressures.mean()) - step.mean()
        tanks["pressure"] = np.clip(
            start + step, 0.9 * design.exhaust_pressure, design.supply_pressure
        )
        residual = np.abs([most_gain * change, step]).max() / design.supply_pressure
        if design.rejection != GIVEN:
            residual = max(residual, _relax_temperatures(machine, cycle.heat / cycle.period))
        yield cycle, residual


def _relax_temperatures(machine: Machine, heat: Any) -> float:
    """Move each wall towards the temperature at which it loses ``heat``; return the change."""
    tanks, (lost, slope) = machine.tanks, machine.wall_losses()
    temperature = tanks["temperature"]
    # A warmer reservoir also gives more heat back to the gas that it lets out.
    slope = slope + 4 * np.abs(heat).sum() / temperature
    change = np.clip((heat - lost) / slope, -0.05 * temperature, 0.05 * temperature)
    tanks["temperature"] = temperature + change
    return float(np.abs(change / temperature).max())
