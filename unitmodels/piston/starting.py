"""Starting values for the periodic cycle, from one that was stepped through time."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.environ import value

from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design
from cryocycle.unitmodels.piston.laws import GAMMA, driving_force
from cryocycle.unitmodels.piston.machine import SAMPLED, CycleRecord
from cryocycle.unitmodels.piston.periodic import END, phase_of

#: The variables that each have an equation of their own, in an order in which they can be found.
_DEFINED = (
    "warm_pressure",
    "warm_temperature",
    "stored_temperature",
    "stored_flow",
    "intake_flow",
    "exhaust_flow",
    "leak",
    "reservoir_heat",
)


def load_cycle(cycle: Any, design: Design, record: CycleRecord, inlet: Any) -> None:
    """Set every variable of a ``PeriodicCycle`` from a sampled cycle on the ideal gas."""
    points = list(cycle.progress)
    trace = _at_points(record, points)
    volume, pressure = trace["cold_volume"], trace["cold_pressure"]
    warm_volume = design.swept_volume + 2 * design.clearance_volume - volume
    cold = _cold_states(design, trace, inlet)
    stored = sum(
        (trace[f"pressure_{name}"] - trace[f"pressure_{name}"][0]) * size / temperature
        for name, size, temperature in zip(
            RESERVOIRS, design.reservoir_volume, design.reservoir_temperature, strict=True
        )
    )
    trace |= {
        "cold_mass": cold.density * volume,
        "cold_energy": (cold.density * cold.enthalpy - pressure) * volume,
        "warm_energy": trace["warm_pressure"] * warm_volume / (GAMMA - 1),
        "stored_mass": stored / design.gas_constant,
    }
    for name in cycle.state_names:
        _fill(cycle.component(name), trace[name])
        rate = cycle.component(f"{name}_rate")
        _fill(rate, np.zeros(len(points)))
        for s, equation in cycle.component(f"{name}_rate_disc_eq").items():
            suggest(rate[s], -value(equation.body))
    _fill(cycle.cold_pressure, pressure[1:])
    _fill(cycle.cold_enthalpy, cold.enthalpy[1:])
    _fill(cycle.cold.temperature, cold.temperature[1:])
    _fill(cycle.cold.dens_mass, cold.density[1:])

    _fill(cycle.duration, (phase.duration for phase in record.phases))
    suggest(cycle.period, record.period)
    for (name, k), variable in cycle.reservoir_pressure.items():
        suggest(variable, trace[f"pressure_{name}"][points.index(k)])
    suggest(cycle.drift, 0.0)
    suggest(cycle.work, record.totals["work"])
    ideal_density = design.supply_pressure / (design.gas_constant * design.supply_temperature)
    suggest(
        cycle.intake_mass, record.totals["intake_mass"] * value(inlet.dens_mass) / ideal_density
    )
    if design.inertial:
        _fill(cycle.reaction, _reactions(design, trace)[1:])
        suggest(cycle.mean_cold_temperature, np.mean(cold.temperature))
        suggest(cycle.mean_cold_enthalpy, np.mean(cold.enthalpy))
        suggest(cycle.mean_warm_temperature, record.totals["warm_temperature_time"] / record.period)
    for name in _DEFINED:
        if (equations := cycle.component(f"{name}_equation")) is not None:
            for equation in equations.values():
                variable, definition = equation.expr.args
                suggest(variable, value(definition))


def _fill(variable: Any, numbers: Iterable[float]) -> None:
    for member, number in zip(variable.values(), numbers, strict=True):
        suggest(member, number)


def _at_points(record: CycleRecord, points: list[float]) -> dict[str, Any]:
    rows = [np.array(record.phases[0].samples[0])]
    for k in range(END):
        samples = np.array(record.phases[k].samples)
        time = samples[:, 0]
        wanted = [time[0] + (s - k) * (time[-1] - time[0]) for s in points if phase_of(s) == k]
        rows += list(np.transpose([np.interp(wanted, time, column) for column in samples.T]))
    return dict(zip(SAMPLED, np.transpose(rows), strict=True))


def _cold_states(design: Design, trace: dict[str, Any], inlet: Any) -> Any:
    """The fluid's states that are as far in entropy from the supply as the ideal gas's were."""
    gas, pressure = design.gas_constant, trace["cold_pressure"]
    temperature = pressure * trace["cold_volume"] / (gas * trace["cold_mass"])
    rise = gas * (
        GAMMA / (GAMMA - 1) * np.log(temperature / design.supply_temperature)
        - np.log(pressure / design.supply_pressure)
    )
    return inlet.params.fluid.states(pressure=pressure, entropy=inlet.state().entropy + rise)


def _reactions(design: Design, trace: dict[str, Any]) -> Any:
    position = (trace["cold_volume"] - design.clearance_volume) / design.swept_volume
    drive = driving_force(
        design.bore, design.piston_mass, trace["cold_pressure"], trace["warm_pressure"]
    )
    held = np.where(drive > 0, position > 1 - 1e-6, position < 1e-6)
    return held * drive / (math.pi / 4 * design.bore**2 * design.supply_pressure)
