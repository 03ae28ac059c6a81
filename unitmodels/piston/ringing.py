"""How much the piston's ringing matters to its cycle, found by stepping through time.

The piston rings hundreds of times in a cycle, which no practical mesh can follow. The periodic
state is therefore stepped to twice, with the ringing and without. Where the two differ, the
collocated cycle is given ``Allowances`` for it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Final

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.unitmodels.piston.allowances import Allowances, measure_allowances
from cryocycle.unitmodels.piston.design import ALWAYS, AUTO, NEVER, RESERVOIRS, Design
from cryocycle.unitmodels.piston.judging import refuse_stall
from cryocycle.unitmodels.piston.machine import FINE_STEP, CycleRecord, Machine, fastest_time
from cryocycle.unitmodels.piston.quiet import SwingingMachine
from cryocycle.unitmodels.piston.settling import next_cycle, refine, settle, spread_machine
from cryocycle.unitmodels.piston.timeline import STROKES

#: The figures by which two cycles are compared.
FIGURES: Final = ("period", "work", "flow", *(f"pressure of {r.upper()}" for r in RESERVOIRS))

#: The shift above which it is measured again at a fine step, is warned of, and is allowed for.
_DOUBTFUL, _NOTABLE, _MOST_IGNORED = 0.006, 0.01, 0.014
#: A blow has flung the piston through a stroke that lasts less than this share of the period.
_FLUNG: Final = 0.01
#: The cycles that are averaged, and how many more if they scatter by over ``_STEADY``.
_AVERAGED, _MORE_AVERAGED, _STEADY = 8, 40, 0.004
_MOST_SCATTER: Final = 0.05
#: A stride that samples little but the ends of the phases.
_ENDS: Final = 200_000


@dataclass(frozen=True)
class Ringing:
    """What ringing does to one design.

    Attributes:
        design: The design that was stepped, with the reservoirs' temperatures that it found.
        start: A sampled cycle without ringing, from which the collocation can start.
        figures: The mean ``FIGURES`` of the cycles with ringing.
        shift: The largest share by which leaving it out changes one of them.
        scatter: Their largest standard deviation from cycle to cycle, as a share.
        allowances: ``None`` if the ringing can be left out.
    """

    design: Design
    start: CycleRecord
    figures: Any
    shift: float
    scatter: float
    allowances: Allowances | None

    @property
    def pattern(self) -> frozenset[int] | None:
        """What shapes the cycle: whether there are allowances, and which phases they time."""
        return None if self.allowances is None else frozenset(self.allowances.timed)

    def warnings(self, distance: float) -> Iterator[DesignWarning]:
        """Those of a solution whose inputs lie ``distance`` from the ones measured."""
        flings = _flings(self.start)
        if max(self.shift, self.scatter) <= _NOTABLE and not (flings or distance):
            return
        effect = f"by up to {self.shift:.1%}" if math.isfinite(self.shift) else "altogether"
        message = f"The piston's ringing trips the valves early, and changes the cycle {effect}."
        if self.allowances is None:
            message += " The result leaves that out."
        else:
            message += f"{flings} The result allows for that, but its derivatives do not."
        if self.scatter > _NOTABLE:
            message += f" It is a mean: single cycles scatter by {self.scatter:.1%}."
        if distance:
            message += (
                " The effect jumps near this solution, so the inputs that were solved for are "
                f"uncertain by {distance:.1%}."
            )
        yield DesignWarning("ringing", f"{message} Use `simulate` to see the motion.")


def measure_ringing(design: Design, policy: str = AUTO) -> Ringing:
    """Step an inertial ``design`` to its periodic state, or raise ``NoSolutionError``."""
    machine = settle(spread_machine(design))
    cycles = [next_cycle(machine)]
    swinging = SwingingMachine.resume(machine)
    try:
        start = next_cycle(settle(swinging), stride=2)
    except NoSolutionError:
        start = None
    needed = policy == ALWAYS or start is None or bool(_flings(cycles[0]))
    if needed and policy == NEVER:
        raise NoSolutionError(
            f"The piston's ringing decides this cycle, and cannot be left out.{_flings(cycles[0])} "
            f'Set its ringing to "{AUTO}".'
        )
    if needed or _shift(cycles, start) > _DOUBTFUL:
        cycles = _fine_cycles(machine)
    found = _figures(cycles).mean(axis=0), (shift := _shift(cycles, start)), _scatter(cycles)
    if start is not None and not needed and (shift < _MOST_IGNORED or policy == NEVER):
        return Ringing(swinging.found_design(), start, *found, None)
    allowances, start = measure_allowances(machine, cycles)
    return Ringing(machine.found_design(), start, *found, allowances)


def _fine_cycles(machine: Machine) -> list[CycleRecord]:
    """Enough cycles of a settled machine to give a mean, at the step of a simulation."""
    marched = refine(machine, FINE_STEP * fastest_time(machine.design), stride=_ENDS)
    cycles = list(islice(marched, _AVERAGED))
    if _scatter(cycles) > _STEADY:
        cycles += islice(marched, _MORE_AVERAGED)
    if (scatter := _scatter(cycles)) > _MOST_SCATTER:
        raise NoSolutionError(
            f"The piston is out of control: no cycle repeats, and they scatter by {scatter:.0%}."
            f"{_flings(cycles[-1])} Change the cut-off, open the throttle or lengthen the time "
            "limits; or use `simulate`, which can follow it."
        )
    refuse_stall(machine.design, cycles[-1].phases)
    return cycles


def _figures(cycles: Sequence[CycleRecord]) -> Any:
    return np.array(
        [
            (c.period, c.totals["work"], c.totals["intake_mass"] / c.period, *c.pressures)
            for c in cycles
        ]
    )


def _shift(cycles: Sequence[CycleRecord], quiet: CycleRecord | None) -> float:
    if quiet is None:
        return math.inf
    return float(np.abs(_figures([quiet])[0] / _figures(cycles).mean(axis=0) - 1).max())


def _scatter(cycles: Sequence[CycleRecord]) -> float:
    figures = _figures(cycles)
    return float(np.abs(figures.std(axis=0) / figures.mean(axis=0)).max())


def _flings(cycle: CycleRecord) -> str:
    """A sentence for each stroke that its blow has all but done."""
    return "".join(
        f" The {cycle.phases[k - 1].command.name} flings the piston through the whole "
        f"{cycle.phases[k].command.name} stroke."
        for k in STROKES
        if cycle.phases[k].duration < _FLUNG * cycle.period
    )
