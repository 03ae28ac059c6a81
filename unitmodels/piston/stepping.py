"""One time step of the expander on an ideal gas. This is plain Python, which numba can compile.

The piston moves by the symplectic Euler rule, which neither damps nor feeds its ringing. Each space
then follows from its mass and energy balance, with the work taken at the mean pressure of the step.
Every argument is a record with the fields listed here.
"""

import math
from typing import Any, Final

from cryocycle.unitmodels.piston.laws import (
    GAMMA,
    driving_force,
    feed_flow,
    friction_force,
    gap_flow,
    linear_valve_flow,
    orifice_flow,
    rated_valve_flow,
)

#: What changes from step to step, and the two cycle means at which blow-by arrives.
STATE: Final = (
    "time",
    "cold_volume",
    "velocity",
    "cold_pressure",
    "cold_mass",
    "warm_pressure",
    "warm_mass",
    "plenum_pressure",
    "held_time",
    "mean_cold_temperature",
    "mean_warm_temperature",
    "gap_temperature",
)
#: Further fields of the state, which are summed or watched over a cycle.
TOTALS: Final = (
    "intake_mass",
    "exhaust_mass",
    "exhaust_enthalpy",
    "leaked_mass",
    "gap_heat",
    "work",
    "dissipation",
    "cold_temperature_time",
    "warm_temperature_time",
    "cold_impact_speed",
    "warm_impact_speed",
    "least_volume",
    "greatest_volume",
)
TANK: Final = ("pressure", "volume", "temperature", "heat")

# What ``advance`` returns, unless it is the index of the level that was reached.
RUNNING: Final = -1
TIMED_OUT: Final = -2
BROKEN: Final = -3

INTAKE_OPEN: Final = 1
EXHAUST_OPEN: Final = 2

#: Enthalpy over ``R T``.
_HEAT = GAMMA / (GAMMA - 1)


def advance(
    design: Any,
    state: Any,
    tank: Any,
    valve: int,
    tank_open: bool,
    levels: Any,
    end_time: float,
    steps: int,
) -> int:
    """Take at most ``steps`` steps, and say why no more were taken.

    Each row of ``levels`` holds the index of a signal, its sign, its level, and whether that is a
    multiple of the tank's pressure.
    """
    for taken in range(steps + 1):
        if not (state.cold_pressure > 0 and state.cold_mass > 0 and state.warm_mass > 0):
            return BROKEN
        signals = (state.cold_pressure, state.warm_pressure, state.cold_volume, tank.pressure)
        for index in range(len(levels)):
            row = levels[index]
            level = row[2] * tank.pressure if row[3] else row[2]
            if row[1] * (signals[int(row[0])] - level) >= 0:
                return index
        remaining = end_time - state.time
        if remaining < 1e-6 * design.time_step:
            return TIMED_OUT
        if taken < steps:
            step(design, state, tank, valve, tank_open, remaining)
    return RUNNING


def step(d: Any, s: Any, tank: Any, valve: int, tank_open: bool, longest: float) -> None:
    """Move the state on by one step, of at most ``longest`` seconds."""
    gas, total = d.gas_constant, d.swept_volume + 2 * d.clearance_volume
    cold, warm, volume = s.cold_pressure, s.warm_pressure, s.cold_volume
    cold_gas = d.compressibility * gas
    cold_heat = d.cold_gamma / (d.cold_gamma - 1) * cold_gas
    free = volume - d.covolume * s.cold_mass
    cold_temperature = cold * free / (cold_gas * s.cold_mass)
    warm_temperature = warm * (total - volume) / (gas * s.warm_mass)
    dt = min(d.time_step, longest)
    moved = volume
    if d.inertial:
        dt, moved = move_piston(d, s, longest)

    # No valve passes more in a step than would level the pressures, which keeps sqrt(dp) stable.
    cold_room = (free if d.inertial else total) / (d.cold_gamma * cold_gas)
    warm_room = (total - volume if d.inertial else total) / (GAMMA * gas)
    taken_in = let_out = stored = leaked = 0.0
    if valve == INTAKE_OPEN and s.plenum_pressure > cold:
        source = s.plenum_pressure
        if d.inertial:
            density = source / (cold_gas * d.supply_temperature + d.covolume * source)
            flow = orifice_flow(d.intake_area, d.intake_loss, density, source, 1 - cold / source)
        else:
            flow = linear_valve_flow(d.valve_conductance, source, cold)
        taken_in = min(flow * dt, (source - cold) * cold_room / d.supply_temperature)
    elif valve == EXHAUST_OPEN and cold > d.exhaust_pressure:
        sink = d.exhaust_pressure
        if d.inertial:
            density = s.cold_mass / volume
            flow = orifice_flow(d.exhaust_area, d.exhaust_loss, density, cold, 1 - sink / cold)
        else:
            flow = linear_valve_flow(d.valve_conductance, cold, sink)
        let_out = min(flow * dt, (cold - sink) * cold_room / cold_temperature)

    cold_gain = cold_heat * (taken_in * d.supply_temperature - let_out * cold_temperature)
    warm_gain = 0.0
    if tank_open:
        upstream = warm_temperature if warm > tank.pressure else tank.temperature
        if d.inertial:
            flow = rated_valve_flow(d.flow_coefficient, warm, tank.pressure, upstream)
        else:
            flow = linear_valve_flow(d.reservoir_conductance, warm, tank.pressure)
        stored = d.throttle * flow * dt
        levelling = (warm - tank.pressure) * warm_room / upstream
        if abs(stored) > abs(levelling):
            stored = levelling
        warm_gain = -_HEAT * gas * stored * upstream
        tank.pressure += stored * gas * tank.temperature / tank.volume
        tank.heat += -warm_gain - stored * gas * tank.temperature / (GAMMA - 1)

    if d.inertial:
        if cold > warm:
            density = cold / (gas * s.gap_temperature)
            cold_end, warm_end = cold_temperature, s.mean_warm_temperature
        else:
            density = s.warm_mass / (total - volume)
            cold_end, warm_end = s.mean_cold_temperature, warm_temperature
        leaked = dt * gap_flow(d.bore, d.gap, d.gap_length, d.gap_viscosity, density, cold - warm)
        cold_gain -= cold_heat * leaked * cold_end
        warm_gain += _HEAT * gas * leaked * warm_end
        s.gap_heat += leaked * (_HEAT * gas * warm_end - cold_heat * cold_end - d.covolume * cold)
        supply, temperature = d.supply_pressure, d.supply_temperature
        capacity = d.plenum_volume / (cold_gas * temperature + d.covolume * supply)
        fed = dt * feed_flow(d.feed_resistance, supply, s.plenum_pressure, temperature)
        s.plenum_pressure = min(supply, s.plenum_pressure + (fed - taken_in) / capacity)
        cold_gain += d.covolume * taken_in * (supply - cold)
        freed = moved - d.covolume * (s.cold_mass + taken_in - let_out - leaked)
        s.cold_pressure = _pressure_after(cold, free, freed, cold_gain, d.cold_gamma)
        s.warm_pressure = _pressure_after(warm, total - volume, total - moved, warm_gain, GAMMA)
    else:
        after = cold + (GAMMA - 1) * (cold_gain + warm_gain) / total
        mean = (GAMMA - 1) * (cold + after) / 2
        moved = (volume * (cold + mean) + (GAMMA - 1) * cold_gain) / (after + mean)
        s.cold_pressure = s.warm_pressure = after

    s.time += dt
    s.cold_volume = moved
    s.cold_mass += taken_in - let_out - leaked
    s.warm_mass += leaked - stored
    s.intake_mass += taken_in
    s.exhaust_mass += let_out
    s.exhaust_enthalpy += let_out * (cold_heat * cold_temperature + d.covolume * cold)
    s.leaked_mass += leaked
    s.work += (cold + s.cold_pressure) / 2 * (moved - volume)
    s.cold_temperature_time += cold_temperature * dt
    s.warm_temperature_time += warm_temperature * dt
    s.least_volume = min(s.least_volume, moved)
    s.greatest_volume = max(s.greatest_volume, moved)


def move_piston(d: Any, s: Any, longest: float) -> tuple[float, float]:
    """Set the velocity, and return the step's length and the cold volume at its end."""
    lowest, highest = d.clearance_volume, d.clearance_volume + d.swept_volume
    drive = driving_force(d.bore, d.piston_mass, s.cold_pressure, s.warm_pressure)
    if s.velocity == 0 and (
        (s.cold_volume <= lowest and drive < 0) or (s.cold_volume >= highest and drive > 0)
    ):
        # Nothing rings while the piston is held on a stop, so a long wait takes longer steps.
        dt = min(max(d.time_step, s.held_time / 1000), 100 * d.time_step, longest)
        s.held_time += dt
        return dt, s.cold_volume

    s.held_time = 0.0
    dt = min(d.time_step, longest)
    area = math.pi / 4 * d.bore * d.bore
    mass = d.piston_mass if s.time < d.massless_from else 0.0
    if mass > 0:
        mobility, coasting = dt / mass, s.velocity
    else:
        # A piston without inertia goes in one step to where the gas springs balance.
        warm_volume = lowest + highest - s.cold_volume
        stiffness = d.cold_gamma * s.cold_pressure / (s.cold_volume - d.covolume * s.cold_mass)
        stiffness += GAMMA * s.warm_pressure / warm_volume
        mobility, coasting = 1 / (area * area * stiffness * dt), 0.0
    velocity = coasting + mobility * drive
    if abs(velocity) <= mobility * d.friction:
        velocity = 0.0
    else:
        velocity -= mobility * friction_force(d.friction, velocity, 0.0)
    free = s.cold_volume + area * velocity * dt
    moved = min(max(free, lowest), highest)
    travel = (moved - s.cold_volume) / area
    s.dissipation += d.friction * abs(travel)
    if moved != free:
        # The velocities belong to the middles of the steps before and after the last position.
        energy = mass * s.velocity * velocity / 2 + drive * travel - d.friction * abs(travel)
        speed = math.sqrt(2 * max(energy, 0.0) / d.piston_mass)
        if moved == lowest:
            s.cold_impact_speed = max(s.cold_impact_speed, speed)
        else:
            s.warm_impact_speed = max(s.warm_impact_speed, speed)
        s.dissipation += energy
        velocity = 0.0
    s.velocity = velocity
    return dt, moved


def _pressure_after(
    pressure: float, before: float, after: float, gain: float, gamma: float
) -> float:
    """The first law for a space that goes from one volume to another and gains enthalpy."""
    swept = (gamma - 1) * (after - before) / 2
    return (pressure * (before - swept) + (gamma - 1) * gain) / (after + swept)
