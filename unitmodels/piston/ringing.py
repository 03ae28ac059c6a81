"""Finds by time stepping whether the piston's ringing matters to its cycle.

The piston rings hundreds of times in a cycle, which no practical mesh can follow. The periodic
state is therefore stepped to twice, with the ringing and without. Where the two agree, the
collocated cycle gives the answer. Where they do not, the stepped cycles do.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Final

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.unitmodels.piston.checks import refuse_stall, stop_margins
from cryocycle.unitmodels.piston.commands import EXHAUST, INTAKE, STROKES, Command
from cryocycle.unitmodels.piston.design import ALWAYS, AUTO, NEVER, RESERVOIRS, Design
from cryocycle.unitmodels.piston.machine import FINE_STEP, CycleRecord, Machine, Phase, fastest_time
from cryocycle.unitmodels.piston.marching import (
    SMOOTH_SAMPLING,
    march_to_periodic,
    next_cycle,
    refine,
    started_machine,
)
from cryocycle.unitmodels.piston.smooth_forms import swing_time

#: What the rest of a flowsheet needs to know of one cycle, with the units.
RESULTS: Final = {
    **dict.fromkeys(("period", "intake_time", "exhaust_time"), "s"),
    **dict.fromkeys(("intake_mass", "leaked_mass"), "kg"),
    **dict.fromkeys(("cold_margin", "warm_margin"), "m**3"),
    **dict.fromkeys(("work", *(f"heat_{r}" for r in RESERVOIRS)), "J"),
    **{f"pressure_{r}": "Pa" for r in RESERVOIRS},
    **{f"relative_flow_{r}": "dimensionless" for r in RESERVOIRS},
}
#: The figures by which two cycles are compared.
_FIGURES: Final = ("period", "work", "flow", *(f"pressure of {r.upper()}" for r in RESERVOIRS))

#: The effect above which ringing is measured again at a fine step, is warned of, and matters.
_DOUBTFUL, _NOTABLE, _MOST_IGNORED = 0.006, 0.01, 0.014
#: A collocated cycle may differ from the stepped one by this fraction.
_MOST_DIFFERENCE: Final = 0.018
#: A blow has flung the piston through a stroke that lasts less than this fraction of the period.
_FLUNG: Final = 0.01
#: The cycles that are averaged, and how many more if they scatter by over ``_STEADY``.
_AVERAGED, _MORE_AVERAGED, _STEADY = 8, 40, 0.004
_MOST_SCATTER: Final = 0.05
#: The fine steps between samples of a ringing cycle, which gives about ten to a swing.
_STRIDE: Final = 20


class Unconfirmed(NoSolutionError):
    """The cycle was solved, but time stepping gives another."""


@dataclass(frozen=True)
class Ringing:
    """What ringing does to one design.

    Attributes:
        design: The design that was stepped, with the reservoirs' temperatures that it found.
        results: The mean ``RESULTS`` of the cycles with ringing.
        matters: Whether those are the answer, in place of the collocated cycle's.
        cycle: One cycle with its samples. It has the ringing only if that ``matters``.
        effect: The largest fraction by which ringing changes the period, work, flow or a pressure.
        scatter: The largest standard deviation of those from cycle to cycle, as a fraction.
    """

    design: Design
    results: Mapping[str, float]
    matters: bool
    cycle: CycleRecord
    effect: float
    scatter: float

    def expected(self) -> Mapping[str, float]:
        """The ``RESULTS`` that a solve of this design gives, as nearly as stepping can tell."""
        return self.results if self.matters else cycle_results(self.design, self.cycle)

    def confirm(self, collocated: Mapping[str, float], distance: float) -> None:
        """Refuse a collocated cycle, at inputs within ``distance`` of these, that is not ours."""
        differences = np.abs(_figures(collocated) / _figures(self.results) - 1)
        if not differences.max() <= _MOST_DIFFERENCE + distance:
            raise Unconfirmed(
                f"In the cycle found, the {_FIGURES[differences.argmax()]} is "
                f"{differences.max():.1%} from that found by time stepping, so it is not trusted. "
                "A piston near a stall can be too sensitive to solve for. Move the mean pressure "
                "or the cut-off a little, or use `simulate`."
            )

    def warnings(self, distance: float) -> Iterator[DesignWarning]:
        """Those of a solution whose inputs lie ``distance`` from the ones measured."""
        flings = _flings(self.cycle)
        if max(self.effect, self.scatter) <= _NOTABLE and not (flings or distance):
            return
        effect = f"by up to {self.effect:.1%}" if math.isfinite(self.effect) else "altogether"
        message = f"The piston's ringing trips the valves early, and changes the cycle {effect}."
        if self.matters:
            message += f"{flings} The result allows for that: it comes from time stepping."
        else:
            message += " The result leaves that out."
        if self.scatter > _NOTABLE:
            message += f" It is a mean: single cycles scatter by {self.scatter:.1%}."
        if distance:
            message += (
                " The effect jumps near this solution, so the inputs that were solved for are "
                f"uncertain by {distance:.1%}."
            )
        yield DesignWarning("ringing", f"{message} Use `simulate` to see the motion.")


class _NonRingingMachine(Machine):
    """Its piston has inertia only in each blow and the swing after it, as the collocated one."""

    _blow_start = 0.0

    def _carry_out(self, command: Command, stride: int, thinning: float) -> Phase:
        s, d = self.state, self.design
        if command.valve is None:
            swinging = 0.0
        elif command.reservoir is None:
            self._blow_start, swinging = float(s["time"]), math.inf
        else:
            spring = s["warm_pressure"], self._warm_volume()
            swinging = swing_time(s["time"] - self._blow_start, d.bore, d.piston_mass, *spring)
        self._design["massless_from"] = s["time"] + swinging
        return super()._carry_out(command, stride, thinning)


def measure_ringing(design: Design, policy: str = AUTO) -> Ringing:
    """Step an inertial ``design`` to its periodic state, or raise ``NoSolutionError``."""
    machine = march_to_periodic(started_machine(design))
    cycles = [next_cycle(machine)]
    twin = _NonRingingMachine.resume(machine)
    try:
        smooth = next_cycle(march_to_periodic(twin), *SMOOTH_SAMPLING)
    except NoSolutionError:
        smooth = None
    needed = policy == ALWAYS or smooth is None or bool(_flings(cycles[0]))
    if needed and policy == NEVER:
        raise NoSolutionError(
            f"The piston's ringing decides this cycle, and cannot be left out.{_flings(cycles[0])} "
            f'Set its ringing to "{AUTO}".'
        )
    if needed or _effect(design, cycles, smooth) > _DOUBTFUL:
        cycles = _fine_cycles(machine)
    results = _mean(design, cycles)
    measures = (effect := _effect(design, cycles, smooth)), _scatter(design, cycles)
    if smooth is not None and not needed and (effect < _MOST_IGNORED or policy == NEVER):
        return Ringing(twin.found_design(), results, False, smooth, *measures)
    sampled = next_cycle(machine, _STRIDE)
    return Ringing(machine.found_design(), results, True, sampled, *measures)


def cycle_results(design: Design, cycle: CycleRecord) -> dict[str, float]:
    """The ``RESULTS`` of one stepped cycle of the ordinary twelve phases."""
    totals = cycle.totals
    by_reservoir = {
        "pressure": cycle.pressures,
        "heat": cycle.heat,
        "relative_flow": (cycle.expanded - cycle.recompressed) / cycle.pressures,
    }
    return {
        "period": cycle.period,
        "intake_time": cycle.phases[INTAKE].duration,
        "exhaust_time": cycle.phases[EXHAUST].duration,
        **{name: totals[name] for name in ("work", "intake_mass", "leaked_mass")},
        "cold_margin": stop_margins(design, totals["least_volume"])[0],
        "warm_margin": stop_margins(design, totals["greatest_volume"])[1],
        **{f"{n}_{r}": x[i] for n, x in by_reservoir.items() for i, r in enumerate(RESERVOIRS)},
    }


def _fine_cycles(machine: Machine) -> list[CycleRecord]:
    """Enough cycles of a periodic machine to give a mean, at the step of a simulation."""
    design = machine.design
    marched = refine(machine, FINE_STEP * fastest_time(design))
    cycles = list(islice(marched, _AVERAGED))
    if _scatter(design, cycles) > _STEADY:
        cycles += islice(marched, _MORE_AVERAGED)
    if (scatter := _scatter(design, cycles)) > _MOST_SCATTER:
        raise NoSolutionError(
            f"The piston is out of control: no cycle repeats, and they scatter by {scatter:.0%}."
            f"{_flings(cycles[-1])} Change the cut-off, open the throttle or lengthen the time "
            "limits; or use `simulate`, which can follow it."
        )
    refuse_stall(design, cycles[-1].phases)
    return cycles


def _mean(design: Design, cycles: Sequence[CycleRecord]) -> dict[str, float]:
    each = [cycle_results(design, cycle) for cycle in cycles]
    return {name: float(np.mean([results[name] for results in each])) for name in RESULTS}


def _figures(results: Mapping[str, float]) -> Any:
    flow = results["intake_mass"] / results["period"]
    pressures = (results[f"pressure_{r}"] for r in RESERVOIRS)
    return np.array([results["period"], results["work"], flow, *pressures])


def _effect(design: Design, cycles: Sequence[CycleRecord], smooth: CycleRecord | None) -> float:
    if smooth is None:
        return math.inf
    ratios = _figures(cycle_results(design, smooth)) / _figures(_mean(design, cycles))
    return float(np.abs(ratios - 1).max())


def _scatter(design: Design, cycles: Sequence[CycleRecord]) -> float:
    figures = np.array([_figures(cycle_results(design, cycle)) for cycle in cycles])
    return float(np.abs(figures.std(axis=0) / figures.mean(axis=0)).max())


def _flings(cycle: CycleRecord) -> str:
    """A sentence for each stroke that its blow has all but done."""
    return "".join(
        f" The {cycle.phases[k - 1].command.name} flings the piston through the whole "
        f"{cycle.phases[k].command.name} stroke."
        for k in STROKES
        if cycle.phases[k].duration < _FLUNG * cycle.period
    )
