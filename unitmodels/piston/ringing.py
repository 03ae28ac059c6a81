"""How much the piston's ringing, which the collocation damps, matters to a cycle."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Final

from pyomo.environ import value

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.unitmodels.piston.commands import cycle_commands
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design
from cryocycle.unitmodels.piston.laws import GAMMA
from cryocycle.unitmodels.piston.machine import SAMPLED, CycleRecord, Machine, fastest_time
from cryocycle.unitmodels.piston.settling import settled_cycle
from cryocycle.unitmodels.piston.timeline import END, STROKES

#: The change in period above which the solved cycle may miss a simulated one by 2 %.
MOST_SHIFT: Final = 0.01
#: Time stepping is on the ideal gas, so there the two periods can be compared outright.
_MOST_MISS: Final = 0.015
#: With this share of its inertia, the piston rings with a quarter of the amplitude.
_LIGHT: Final = 1 / 16
_STEP: Final = 0.3
_RESTARTED: Final = (
    "cold_volume",
    "cold_pressure",
    "cold_mass",
    "warm_pressure",
    "warm_mass",
    "plenum_pressure",
)
#: A stroke is flung if it takes less than this share of the period, and ends with more than this
#: share of the work still in the piston's swing.
_BRIEF, _MOST_ENERGY = 0.04, 3e-3


def refuse_fling(design: Design, record: CycleRecord) -> None:
    """Refuse a sampled cycle in which a blow throws the piston through a whole stroke."""
    for k in STROKES if design.inertial else ():
        end = dict(zip(SAMPLED, record.phases[k].samples[-1], strict=True))
        cold, warm, volume = end["cold_pressure"], end["warm_pressure"], end["cold_volume"]
        total = design.swept_volume + 2 * design.clearance_volume
        stiffness = GAMMA * (cold / volume + warm / (total - volume))
        energy = (design.piston_mass * end["velocity"] ** 2 + (cold - warm) ** 2 / stiffness) / 2
        brief = record.phases[k].duration < _BRIEF * record.period
        if brief and energy > _MOST_ENERGY * record.totals["work"]:
            blow, stroke = (phase.command.name for phase in record.phases[k - 1 : k + 1])
            speed = math.sqrt(2 * energy / design.piston_mass)
            hurried = sum(phase.ending == "time" for phase in record.phases) > 2
            remedy = "Open the throttle or lengthen the time limits" if hurried else "Cut off later"
            raise NoSolutionError(
                f"The piston is out of control: {blow} flings it through the whole {stroke} "
                f"stroke, and leaves it swinging at {speed:.2g} m/s. Reservoir "
                f"{'A' if stroke == 'intake' else 'D'}'s pressure is too far from the {stroke}'s. "
                f"{remedy}, or use `simulate`, which can follow it."
            )


def period_shift(design: Design, start: Mapping[str, float]) -> float:
    """The share by which ringing changes the period of a cycle from ``start``, a sample.

    The cycle is stepped once as it is, and once with a piston of little inertia.
    """

    def period(inertia: float) -> float:
        pressures = [start[f"pressure_{name}"] for name in RESERVOIRS]
        machine = Machine(design, pressures, _STEP * fastest_time(design) * inertia**0.5, inertia)
        for name in _RESTARTED:
            machine.state[name] = start[name]
        record = machine.run_cycle(cycle_commands(design))
        assert record is not None
        return record.period

    return period(1.0) / period(_LIGHT) - 1 if design.inertial else 0.0


def ringing_warnings(cycle: Any, design: Design, ideal: bool) -> Iterator[DesignWarning]:
    """Warn if ringing matters to a solved ``cycle``, whose gas is ``ideal`` or not."""
    if not design.inertial:
        return
    start = {name: cycle.component(name)[END].value for name in _RESTARTED}
    start |= {f"pressure_{name}": cycle.reservoir_pressure[name, END].value for name in RESERVOIRS}
    amount = start["cold_pressure"] * start["cold_volume"] / design.gas_constant
    start["cold_mass"] = amount / value(cycle.cold.temperature[END])
    shift = period_shift(design, start)
    rings = abs(shift) > MOST_SHIFT
    if rings or ideal:
        # Ringing also moves the reservoirs over many cycles, as far as a fling.
        settled = settled_cycle(design)[1]
        refuse_fling(design, settled)
        if ideal and abs(miss := settled.period / cycle.period.value - 1) > _MOST_MISS:
            shift, rings = miss, True
    if rings:
        yield DesignWarning(
            "ringing",
            f"The piston rings enough to trip the valves early, which changes the period by about "
            f"{shift:.1%}. The periodic model leaves that out: simulate the case, or slow it down.",
        )
