"""Starting values for the periodic cycle, from one that was stepped through time."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.environ import value

from cryocycle.core.formula import evaluate
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.piston import timeline, valves
from cryocycle.unitmodels.piston.commands import BLOW_OUT
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design
from cryocycle.unitmodels.piston.laws import GAMMA, GRAVITY, driving_force, orifice_flow
from cryocycle.unitmodels.piston.machine import SAMPLED, CycleRecord
from cryocycle.unitmodels.piston.switching import swing_time
from cryocycle.unitmodels.piston.timeline import END, phase_of

#: The variables that each have an equation of their own, in an order in which they can be found.
_DEFINED = (
    "warm_temperature",
    "stored_flow",
    "intake_flow",
    "exhaust_flow",
    "leak",
    "reservoir_heat",
)
#: A cold valve is taken to be shut if the pressure across it is reversed by this share.
_SHUT = 5e-3


def load_cycle(cycle: Any, design: Design, record: CycleRecord, inlet: Any) -> None:
    """Set every variable of a ``PeriodicCycle`` from a sampled cycle on the ideal gas."""
    points = list(cycle.progress)
    durations = [phase.duration for phase in record.phases]
    swings = {k: _swing(design, record, k) for k in cycle.swing}
    _fill(cycle.duration, durations)
    _fill(cycle.swing, swings.values())
    trace = _at_points(record, points, swings)
    quiet = [s for s in points[1:] if timeline.is_quiet(s)]
    if design.inertial:
        _fill(cycle.reaction, _come_to_rest(design, trace, np.isin(points, quiet))[1:])
    _load_states(cycle, design, trace, inlet)
    for (name, k), variable in cycle.reservoir_pressure.items():
        suggest(variable, trace[f"pressure_{name}"][points.index(k)])

    ideal_density = design.supply_pressure / (design.gas_constant * design.supply_temperature)
    suggest(
        cycle.intake_mass, record.totals["intake_mass"] * value(inlet.dens_mass) / ideal_density
    )
    suggest(cycle.work, record.totals["work"])
    suggest(cycle.period, record.period)
    suggest(cycle.drift, 0.0)
    if design.inertial:
        _load_motion(cycle, design, set(quiet), value(inlet.dens_mass))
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


def _warm_volume(design: Design, cold_volume: Any) -> Any:
    return design.swept_volume + 2 * design.clearance_volume - cold_volume


def _swing(design: Design, record: CycleRecord, k: int) -> float:
    start = dict(zip(SAMPLED, record.phases[k].samples[0], strict=True))
    spring = start["warm_pressure"], _warm_volume(design, start["cold_volume"])
    return swing_time(record.phases[k - 1].duration, design.bore, design.piston_mass, *spring)


def _at_points(
    record: CycleRecord, points: list[float], swings: Mapping[int, float]
) -> dict[str, Any]:
    durations = [phase.duration for phase in record.phases]
    rows = [np.array(record.phases[0].samples[0])]
    for k in range(END):
        samples = np.array(record.phases[k].samples)
        time = samples[:, 0] - samples[0, 0]
        wanted = [timeline.elapsed(s, durations, swings) for s in points if phase_of(s) == k]
        rows += list(np.transpose([np.interp(wanted, time, column) for column in samples.T]))
    return dict(zip(SAMPLED, np.transpose(rows), strict=True))


def _come_to_rest(design: Design, trace: dict[str, Any], quiet: Any) -> Any:
    """Take the ringing out of the ``quiet`` points, and return the stops' reactions."""
    volume, cold, warm = (trace[name] for name in ("cold_volume", "cold_pressure", "warm_pressure"))
    area, warm_volume = math.pi / 4 * design.bore**2, _warm_volume(design, volume)
    drive = driving_force(design.bore, design.piston_mass, cold, warm)
    lowest, highest = design.stops
    shift = quiet * drive / (area * GAMMA * (cold / volume + warm / warm_volume))
    rest = np.clip(volume + shift, lowest, highest)
    trace["cold_volume"] = rest
    trace["cold_pressure"] = cold = cold * (volume / rest) ** GAMMA
    trace["warm_pressure"] = warm = warm * (warm_volume / _warm_volume(design, rest)) ** GAMMA
    drive = driving_force(design.bore, design.piston_mass, cold, warm)
    held = np.where(drive > 0, rest >= highest, rest <= lowest)
    floating = cold - design.piston_mass * GRAVITY / area
    trace["warm_pressure"] = np.where(quiet & ~held, floating, warm)
    return held * drive / (area * design.supply_pressure)


def _load_states(cycle: Any, design: Design, trace: dict[str, Any], inlet: Any) -> None:
    gas, volume, pressure = design.gas_constant, trace["cold_volume"], trace["cold_pressure"]
    # The real fluid is put as far in entropy from the supply as the ideal gas was.
    temperature = pressure * volume / (gas * trace["cold_mass"])
    rise = GAMMA / (GAMMA - 1) * np.log(temperature / design.supply_temperature)
    rise -= np.log(pressure / design.supply_pressure)
    cold = inlet.params.fluid.states(pressure=pressure, entropy=inlet.state().entropy + gas * rise)
    stored = sum(
        (trace[f"pressure_{name}"] - trace[f"pressure_{name}"][0]) * size / (gas * wall)
        for name, size, wall in zip(
            RESERVOIRS, design.reservoir_volume, design.reservoir_temperature, strict=True
        )
    )
    states = trace | {
        "cold_mass": cold.density * volume,
        "cold_energy": (cold.density * cold.enthalpy - pressure) * volume,
        "warm_energy": trace["warm_pressure"] * _warm_volume(design, volume) / (GAMMA - 1),
        "stored_mass": stored,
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


def _load_motion(cycle: Any, design: Design, quiet: set[float], supply_density: float) -> None:
    """Set the valves' drives and, where the ringing was taken out, the velocity to match."""
    paces = {s: evaluate(cycle.pace(s)) for s in quiet}
    paces = {s: pace for s, pace in paces.items() if pace > 1e-2 * cycle.period.value}
    for s, pace in paces.items():
        swept = cycle.cold_volume_rate[s].value / pace
        suggest(cycle.velocity[s], swept / (math.pi / 4 * design.bore**2))
    for s in cycle.nodes_of(range(BLOW_OUT, END)):
        suggest(cycle.velocity[s], cycle.velocity[s].value + cycle.velocity[BLOW_OUT].value)
    _differentiate(cycle, "velocity")

    for s, drive in cycle.stored_drive.items():
        drop = 1 - evaluate(cycle.open_pressure(s)) / cycle.warm_pressure[s].value
        suggest(drive, valves.two_way_drive(drop))
    for valve in ("intake", "exhaust"):
        size = getattr(design, f"{valve}_area"), getattr(design, f"{valve}_loss")
        for s, drive in cycle.component(f"{valve}_drive").items():
            upstream, downstream = map(value, cycle.valve_ends(valve, s))
            drop = 1 - downstream / upstream
            if s in paces and drop > -_SHUT:
                # So small a drop is lost in the ringing, but the flow is not.
                density = supply_density if valve == "intake" else cycle.cold.dens_mass[s].value
                small = orifice_flow(*size, density, upstream, _SHUT)
                drop = _SHUT * (cycle.cold_mass_rate[s].value / paces[s] / small) ** 2
            suggest(drive, valves.one_way_drive(drop))
