"""Starting values for the periodic cycle, from one that was stepped through time."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.environ import value

from cryocycle.core.formula import evaluate
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.piston import smooth_forms
from cryocycle.unitmodels.piston.collocation import elapsed, is_slow, phase_of
from cryocycle.unitmodels.piston.commands import BLOW_OUT, END
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design, cold_states
from cryocycle.unitmodels.piston.laws import GAMMA, driving_force, orifice_flow
from cryocycle.unitmodels.piston.machine import SAMPLED, CycleRecord

#: The variables that each have an equation of their own, in an order in which they can be found.
_DEFINED = (
    "warm_temperature",
    "stored_flow",
    "intake_flow",
    "exhaust_flow",
    "leak",
    "reservoir_heat",
)
#: A cold valve is taken to be shut if the pressure across it is reversed by this fraction.
_SHUT = 5e-3
_VELOCITY = SAMPLED.index("velocity")


def load_cycle(cycle: Any, design: Design, record: CycleRecord, inlet: Any) -> None:
    """Set every variable of a ``PeriodicCycle`` from a sampled cycle of ``design``."""
    points = list(cycle.progress)
    durations = [phase.duration for phase in record.phases]
    swings = {k: _swing(design, record, k) for k in cycle.swing}
    _fill(cycle.duration, durations)
    _fill(cycle.swing, swings.values())
    trace = _at_points(design, record, points, swings)
    _load_states(cycle, design, trace, inlet)
    for (name, k), variable in cycle.reservoir_pressure.items():
        suggest(variable, record.phases[k % END].samples[0][SAMPLED.index(f"pressure_{name}")])

    suggest(cycle.intake_mass, record.totals["intake_mass"])
    suggest(cycle.work, record.totals["work"])
    suggest(cycle.period, record.period)
    suggest(cycle.drift, 0.0)
    if design.inertial:
        _fill(cycle.reaction, _reactions(design, trace)[1:])
        _load_motion(cycle, design, value(inlet.dens_mass))
        suggest(cycle.mean_cold_temperature, record.totals["cold_temperature_time"] / record.period)
        suggest(cycle.mean_cold_enthalpy, np.mean([h.value for h in cycle.cold_enthalpy.values()]))
        suggest(cycle.mean_warm_temperature, record.totals["warm_temperature_time"] / record.period)
    for name in _DEFINED:
        if (equations := cycle.component(f"{name}_equation")) is not None:
            for equation in equations.values():
                variable, definition = equation.expr.args
                suggest(variable, evaluate(definition))


def _fill(variable: Any, numbers: Iterable[float]) -> None:
    for member, number in zip(variable.values(), numbers, strict=True):
        suggest(member, number)


def _swing(design: Design, record: CycleRecord, k: int) -> float:
    start = dict(zip(SAMPLED, record.phases[k].samples[0], strict=True))
    spring = start["warm_pressure"], design.total_volume - start["cold_volume"]
    blow = record.phases[k - 1].duration
    return smooth_forms.swing_time(blow, design.bore, design.piston_mass, *spring)


def _at_points(
    design: Design, record: CycleRecord, points: list[float], swings: Mapping[int, float]
) -> dict[str, Any]:
    """The samples at each point, and what the reservoirs had gained by then."""
    durations = [phase.duration for phase in record.phases]
    capacities = np.divide(design.reservoir_volume, design.reservoir_temperature)
    rows = [np.array([*record.phases[-1].samples[-1], 0.0])]
    for k in range(END):
        samples = np.array(record.phases[k].samples)
        if durations[k] == 0:
            samples[:, _VELOCITY] = rows[-1][_VELOCITY]
        change = samples - samples[0]
        stored = rows[-1][-1] + change[:, -len(RESERVOIRS) :] @ capacities / design.gas_constant
        wanted = [elapsed(s, durations, swings) for s in points if phase_of(s) == k]
        columns = [np.interp(wanted, change[:, 0], column) for column in (*samples.T, stored)]
        rows += list(np.transpose(columns))
    return dict(zip((*SAMPLED, "stored_mass"), np.transpose(rows), strict=True))


def _reactions(design: Design, trace: Mapping[str, Any]) -> Any:
    volume, (lowest, highest) = trace["cold_volume"], design.stops
    pressures = trace["cold_pressure"], trace["warm_pressure"]
    drive = driving_force(design.bore, design.piston_mass, *pressures)
    held = np.where(drive > 0, volume >= highest, volume <= lowest)
    return held * drive / (math.pi / 4 * design.bore**2 * design.supply_pressure)


def _load_states(cycle: Any, design: Design, trace: dict[str, Any], inlet: Any) -> None:
    volume, pressure = trace["cold_volume"], trace["cold_pressure"]
    cold = cold_states(design, inlet.params.fluid, pressure, volume, trace["cold_mass"])
    # The design stepped may be a neighbour, and a plenum above its supply upsets the solver.
    supplied = value(inlet.pressure) / design.supply_pressure
    states = trace | {
        "plenum_pressure": trace["plenum_pressure"] * supplied,
        "cold_mass": cold.density * volume,
        "cold_energy": (cold.density * cold.enthalpy - pressure) * volume,
        "warm_energy": trace["warm_pressure"] * (design.total_volume - volume) / (GAMMA - 1),
    }
    for name in cycle.state_names:
        _fill(cycle.component(name), states[name])
        _differentiate(cycle, name)
    _fill(cycle.warm_pressure, trace["warm_pressure"][1:])
    _fill(cycle.cold_pressure, pressure[1:])
    _fill(cycle.cold_enthalpy, cold.enthalpy[1:])
    _fill(cycle.cold.temperature, cold.temperature[1:])
    _fill(cycle.cold.dens_mass, cold.density[1:])


def _differentiate(cycle: Any, name: str) -> None:
    rate = cycle.component(f"{name}_rate")
    _fill(rate, np.zeros(len(rate)))
    for s, equation in cycle.component(f"{name}_rate_disc_eq").items():
        suggest(rate[s], evaluate(equation.expr.args[1]))


def _load_motion(cycle: Any, design: Design, supply_density: float) -> None:
    """Set the valves' drives and, where the piston has no inertia, the velocity to match."""
    paces = {s: evaluate(cycle.pace(s)) for s in cycle.nodes if is_slow(s)}
    paces = {s: pace for s, pace in paces.items() if pace > 1e-2 * cycle.period.value}
    for s, pace in paces.items():
        swept = evaluate(cycle.slope("cold_volume", s)) / pace
        suggest(cycle.velocity[s], swept / (math.pi / 4 * design.bore**2))
    for s in cycle.nodes_of(range(BLOW_OUT, END)):
        suggest(cycle.velocity[s], cycle.velocity[s].value + cycle.velocity[BLOW_OUT].value)
    _differentiate(cycle, "velocity")

    for s, drive in cycle.stored_drive.items():
        drop = 1 - evaluate(cycle.open_pressure(s)) / cycle.warm_pressure[s].value
        suggest(drive, smooth_forms.two_way_drive(drop))
    for valve in ("intake", "exhaust"):
        for s, drive in cycle.component(f"{valve}_drive").items():
            upstream, downstream = map(value, cycle.valve_ends(valve, s))
            drop = 1 - downstream / upstream
            if s in paces and drop > -_SHUT:
                # So small a drop is lost in the time step, but the flow is not.
                density = supply_density if valve == "intake" else cycle.cold.dens_mass[s].value
                size = map(value, cycle.valve_size(valve))
                small = orifice_flow(*size, density, upstream, _SHUT)
                drop = _SHUT * (evaluate(cycle.slope("cold_mass", s)) / paces[s] / small) ** 2
            suggest(drive, smooth_forms.one_way_drive(drop))
