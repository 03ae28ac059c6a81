"""Reads a solved periodic cycle: how each phase ended, and whether mass and energy close."""

from typing import Any, Final

from cryocycle.core.errors import ConvergenceError
from cryocycle.core.formula import evaluate
from cryocycle.unitmodels.piston.collocation import phase_of
from cryocycle.unitmodels.piston.commands import PHASES
from cryocycle.unitmodels.piston.design import Design
from cryocycle.unitmodels.piston.machine import Phase
from cryocycle.unitmodels.piston.smooth_forms import ENDING_WIDTH

#: How far past an ending a phase may have been before its end, in the units of its distances.
_OVERRUN: Final = 0.025


def solved_phases(cycle: Any) -> list[Phase]:
    """Each phase with its ending, or ``ConvergenceError`` if it ended for no right reason."""
    phases = []
    for k, command in enumerate(cycle.commands):
        distances = [
            {kind: evaluate(distance) for kind, distance in cycle.distances(s).items()}
            for s in cycle.nodes_of([k])
        ]
        ending, left = min(distances[-1].items(), key=lambda item: item[1])
        duration = cycle.duration[k].value
        if left < -ENDING_WIDTH / 10 and duration < 1e-3 * cycle.period.value:
            ending = "skipped"
        elif duration < 0 or abs(left) > ENDING_WIDTH:
            raise ConvergenceError(f"In the cycle found, {command.name} ends for no reason.")
        elif min(min(earlier.values()) for earlier in distances) < -_OVERRUN:
            raise ConvergenceError(f"In the cycle found, {command.name} runs past its ending.")
        phases.append(Phase(command, duration, ending, cycle.cold_volume[k + 1].value))
    return phases


def imbalances(cycle: Any, design: Design, supply_enthalpy: float) -> tuple[float, float]:
    """What the whole machine's balances miss, over the throughput and over the work.

    The energy missed is that of the ringing which the mesh damps.
    """
    exhaust, taken_in = cycle.exhaust_flow, cycle.intake_mass.value
    let_out = _integral(cycle, lambda s: exhaust[s].value, exhaust)
    kept = cycle.drift.value * sum(
        volume / (design.gas_constant * temperature)
        for volume, temperature in zip(
            design.reservoir_volume, design.reservoir_temperature, strict=True
        )
    )
    energy = taken_in * supply_enthalpy - sum(heat.value for heat in cycle.reservoir_heat.values())
    energy -= _integral(cycle, lambda s: exhaust[s].value * cycle.cold_enthalpy[s].value, exhaust)
    energy -= sum(evaluate(cycle.kept_energy(name)) for name in cycle.reservoir_heat)
    if design.inertial:
        energy += _integral(
            cycle, lambda s: evaluate(cycle.leak_to_warm(s) - cycle.leak_from_cold(s))
        )
        energy -= _integral(
            cycle, lambda s: design.friction * abs(evaluate(cycle.piston_velocity(s)))
        )
    return (taken_in - let_out - kept) / taken_in, energy / cycle.work.value


def _integral(cycle: Any, rate: Any, nodes: Any = None) -> float:
    return sum(
        cycle.weights[s] * evaluate(cycle.pace(s)) * rate(s)
        for s in (cycle.nodes if nodes is None else nodes)
    )


def indicator_diagram(cycle: Any) -> dict[str, list[Any]]:
    """The cycle at its collocation points. The last is repeated first, to close the loop."""
    nodes = [cycle.nodes.last(), *cycle.nodes]
    durations = [duration.value for duration in cycle.duration.values()]
    time = [sum(durations[: phase_of(s)]) + evaluate(cycle.elapsed(s)) for s in nodes]
    columns = {
        "cold_volume": cycle.cold_volume,
        "cold_pressure": cycle.cold_pressure,
        "warm_pressure": cycle.warm_pressure,
        "cold_temperature": cycle.cold.temperature,
        "warm_temperature": cycle.warm_temperature,
    }
    return {
        "time": [0.0, *time[1:]],
        "phase": [PHASES[0], *(PHASES[phase_of(s)] for s in nodes[1:])],
        **{name: [float(evaluate(column[s])) for s in nodes] for name, column in columns.items()},
    }
