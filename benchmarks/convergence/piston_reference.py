"""The floating-piston expander on ideal helium, calculated with no code of the product.

Written from J. Hogan, MS thesis, MIT, 2012 (chapters 2 and 3, Appendix D). The masses and energies
of both spaces are integrated by Heun's rule, cycle after cycle, until the cycles repeat. Each law
keeps its corners. Blow-by arrives at the last cycle's mean temperature of the space that it enters
(Eq 3.3 and 3.9).
"""

import math
from collections import namedtuple
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import njit

R, GAMMA = 2077.26, 5 / 3
CV, CP = R / (GAMMA - 1), R * GAMMA / (GAMMA - 1)
#: Standard cubic feet a minute of helium (specific gravity 0.138) in kg/s, over psia / sqrt(°R).
SCFM = 0.1663 * 0.3048**3 / 60 / 6894.757 / math.sqrt(1.8 * 0.1663 / 1.204)
#: The state: cold volume, velocity, each space's mass and energy, and the plenum's pressure; then
#: the open reservoir's pressure and heat, the work, and the mass taken in; then each space's
#: temperature, integrated over this cycle and averaged over the last.
V, SPEED, COLD_M, COLD_U, WARM_M, WARM_U, PLENUM, TANK, HEAT, WORK, TAKEN = range(11)
COLD_SUM, WARM_SUM, COLD_MEAN, WARM_MEAN = range(11, 15)
#: For each phase, the cold valve (1 intake, -1 exhaust) and the reservoir (-1 for none).
VALVES = (1, 1, 0, 0, 0, 0, -1, -1, 0, 0, 0, 0)
TANKS = (-1, 0, 0, 1, 2, 3, -1, 3, 3, 2, 1, 0)
#: The name of each number in a case. A massless piston lacks some, and has the last two.
NAMES = {
    "high": "supply.pressure",
    "supplied": "supply.temperature",
    "low": "exhaust.pressure",
    **{key: f"piston.{key}_volume" for key in ("swept", "clearance", "cutoff", "recompression")},
    **{key: f"piston.{key}" for key in ("bore", "mass", "friction")},
    **{key: f"valves.{key}" for key in ("intake_area", "exhaust_area")},
    "plenum": "plenum.volume",
    "feed": "plenum.feed_resistance",
    "tank": "reservoirs.volume",
    "cv": "reservoirs.flow_coefficient",
    "throttle": "reservoirs.throttle",
    "cold_k": "valves.conductance",
    "warm_k": "reservoirs.conductance",
}
Design = namedtuple("Design", NAMES)
BLOCK, MOST_BLOCKS = 20, 100


@njit(error_model="numpy")
def pressures(d, y):
    warm_volume = d.swept + 2 * d.clearance - y[V]
    return (GAMMA - 1) * y[COLD_U] / y[V], (GAMMA - 1) * y[WARM_U] / warm_volume, warm_volume


@njit(error_model="numpy")
def orifice(area, loss, density, upstream, downstream):
    return area * math.sqrt(
        2 * density * min(max(upstream - downstream, 0), 0.513 * upstream) / loss
    )


@njit(error_model="numpy")
def rates(d, y, valve, wall, dy):
    """Fill ``dy``. ``wall`` is the temperature of the open reservoir, or zero if none is."""
    cold, warm, warm_volume = pressures(d, y)
    cold_t, warm_t = y[COLD_U] / (CV * y[COLD_M]), y[WARM_U] / (CV * y[WARM_M])
    upstream_t = warm_t if warm > y[TANK] or not wall else wall
    dy[:] = 0
    if d.mass:
        taken = orifice(d.intake_area, 3.72, y[PLENUM] / (R * d.supplied), y[PLENUM], cold)
        let_out = orifice(d.exhaust_area, 3.125, y[COLD_M] / y[V], cold, d.low)
        rated = min(16.05 * math.sqrt(abs(warm**2 - y[TANK] ** 2)), 13.61 * max(warm, y[TANK]))
        stored = np.sign(warm - y[TANK]) * SCFM * d.throttle * d.cv * rated / math.sqrt(upstream_t)
        seal_t = y[WARM_MEAN] + (y[COLD_MEAN] - y[WARM_MEAN]) * 0.0254 / 0.434
        density = cold / (R * seal_t) if cold > warm else warm / (R * warm_t)
        leak = density * math.pi * d.bore * 12.7e-6**3 * (cold - warm) / (12 * 1.85e-5 * 0.0254)
    else:
        taken, let_out = d.cold_k * max(d.high - cold, 0), d.cold_k * max(cold - d.low, 0)
        stored, leak = d.warm_k * (warm - y[TANK]), 0.0
    taken, let_out, stored = taken * (valve > 0), let_out * (valve < 0), stored * (wall > 0)
    cold_end, warm_end = (cold_t, y[WARM_MEAN]) if leak > 0 else (y[COLD_MEAN], warm_t)
    into_cold = CP * (taken * d.supplied - let_out * cold_t - leak * cold_end)
    into_warm = CP * (leak * warm_end - stored * upstream_t)
    if d.mass:
        area = math.pi / 4 * d.bore**2
        dy[V] = area * y[SPEED]
        dy[SPEED] = (area * (cold - warm) - d.friction * np.sign(y[SPEED])) / d.mass - 9.80665
        fall = max(d.high**2 - y[PLENUM] ** 2, 0) / (d.feed * (d.supplied + 300) / 2)
        fed = min(fall / 1.0315e10, math.sqrt(fall / 4.04e13))
        dy[PLENUM] = R * d.supplied * (fed - taken) / d.plenum
    else:
        # The piston moves so that both pressures change alike.
        dy[V] = (into_cold * warm_volume - into_warm * y[V]) / (
            CP / R * cold * (y[V] + warm_volume)
        )
    dy[COLD_M], dy[WARM_M] = taken - let_out - leak, leak - stored
    dy[COLD_U], dy[WARM_U] = into_cold - cold * dy[V], into_warm + warm * dy[V]
    dy[TANK], dy[HEAT] = R * wall * stored / d.tank, stored * (CP * upstream_t - CV * wall)
    dy[WORK], dy[TAKEN] = cold * dy[V], taken
    dy[COLD_SUM], dy[WARM_SUM] = cold_t, warm_t


@njit(error_model="numpy")
def has_ended(d, y, phase):
    warm = pressures(d, y)[1]
    ratios = (0.92, 1.01, 1.3, 0.98) if d.mass else (0.999, 1.001, 1.001, 0.999)
    if phase == 0:
        return warm >= ratios[0] * d.high
    if phase == 1:
        return y[V] >= d.cutoff
    if phase <= 5:
        return warm <= ratios[1] * y[TANK] or (phase == 5 and y[V] >= d.clearance + d.swept)
    if phase == 6:
        return warm <= ratios[2] * d.low
    return y[V] <= d.recompression if phase == 7 else warm >= ratios[3] * y[TANK]


@njit(error_model="numpy")
def cycle(d, y, tanks, walls, step, limits):
    """Run a cycle. Return its period, the reservoirs' pressures and heat, and each phase's end."""
    first, second, trial = np.zeros(len(y)), np.zeros(len(y)), np.zeros(len(y))
    heat, volumes, period, expanded = np.zeros(4), np.zeros(12), 0.0, tanks.copy()
    y[WORK] = y[TAKEN] = y[COLD_SUM] = y[WARM_SUM] = 0
    for phase in range(12):
        tank, time = TANKS[phase], 0.0
        y[TANK], y[HEAT], wall = tanks[tank], 0.0, walls[tank] if tank >= 0 else 0.0
        while time < limits[phase] and y[V] > 0 and not has_ended(d, y, phase):
            rates(d, y, VALVES[phase], wall, first)
            for i in range(len(y)):
                trial[i] = y[i] + step * first[i]
            rates(d, trial, VALVES[phase], wall, second)
            for i in range(len(y)):
                y[i] += step * (first[i] + second[i]) / 2
            held = min(max(y[V], d.clearance), d.clearance + d.swept)
            if not d.mass:
                # Rounding must not let the two pressures drift apart.
                total = y[COLD_U] + y[WARM_U]
                y[COLD_U] = total * y[V] / (d.swept + 2 * d.clearance)
                y[WARM_U] = total - y[COLD_U]
            elif held != y[V]:
                cold, warm, _ = pressures(d, y)
                y[COLD_U] -= cold * (held - y[V])
                y[WARM_U] += warm * (held - y[V])
                y[WORK] += cold * (held - y[V])
                y[V], y[SPEED] = held, 0.0
            time += step
        tanks[tank], volumes[phase], period = y[TANK], y[V], period + time
        heat[tank] += y[HEAT]
        if phase == 5:
            expanded = tanks.copy()
    y[COLD_MEAN], y[WARM_MEAN] = y[COLD_SUM] / period, y[WARM_SUM] / period
    return period, (expanded + tanks) / 2, heat, volumes


def stalls(d: Any, volumes: Any) -> bool:
    """Whether a blow ends on the far stop, or a stroke falls short: by half, if it has mass."""
    travels = [
        (volumes[k] - volumes[k - 1]) / (goal - volumes[k - 1])
        for k, goal, sign in ((1, d.cutoff, 1), (7, d.recompression, -1))
        if sign * (goal - volumes[k]) > 0
    ]
    lowest = d.clearance if d.mass else 0
    thrown = min(d.clearance + d.swept - volumes[0], volumes[6] - lowest) < 1e-3 * d.swept
    return bool(thrown or min(travels, default=1) < (0.5 if d.mass else 1))


def periodic_cycle(values: Mapping[str, Any]) -> tuple[Any, float] | None:
    """The mean of the four pressures, period, work and flow, and their scatter; None if it stalls.

    What ``values`` cannot hold is as in the thesis's first stage.
    """
    d = Design(*(float(values.get(name, 0)) for name in NAMES.values()))
    mean, film = values["reservoirs.mean_pressure"], values.get("rejection.film_coefficient")
    tanks = d.low + (mean - d.low) * np.array([7, 5, 3, 1]) / 4
    walls = np.full(4, 320.0 if d.mass and not film else 300.0)
    if d.mass:
        step = math.sqrt(d.mass * d.clearance / (GAMMA * d.high)) / (math.pi / 4 * d.bore**2) / 30
        limits = np.array([0.025, 0.5, 0.1, 0.1, 0.1, 0.1] * 2)
    else:
        cold, warm = (d.swept / (GAMMA * R * k) for k in (d.cold_k * d.supplied, d.warm_k * 300))
        step, limits = (
            min(cold / 10, warm / 100),
            np.full(12, 20 * (cold + warm) * d.tank / d.swept),
        )
    y = np.zeros(15)
    y[V], y[PLENUM], y[COLD_MEAN], y[WARM_MEAN] = d.clearance, d.high, d.supplied, 400
    y[[COLD_U, WARM_U]] = tanks[0] * np.array([d.clearance, d.clearance + d.swept]) / (GAMMA - 1)
    y[[COLD_M, WARM_M]] = y[[COLD_U, WARM_U]] / (CV * np.array([d.supplied, 400]))
    before = np.zeros(7)
    for block in range(MOST_BLOCKS):
        rows = []
        for _ in range(BLOCK):
            charge = tanks.mean()
            period, held, heat, volumes = cycle(d, y, tanks, walls, step, limits)
            if not (period > 0 and y[V] > 0 and np.isfinite(y).all()):
                return None
            rows.append([*held, period, y[WORK], y[TAKEN] / period])
            # A controller would give back the gas that leaks past the piston, and hold the mean.
            tanks += charge - tanks.mean() + (mean - held.mean()) / 2
            if film:
                side = 4 * d.tank / 0.0508
                lost = side * (film * (walls - 300) + 0.3 * 5.67e-8 * (walls**4 - 300**4))
                walls += (heat / period - lost) / (
                    2 * side * film + np.abs(heat).sum() / period / 30
                )
        figures = np.mean(rows, axis=0)
        with np.errstate(all="ignore"):
            scatter = (np.std(rows, axis=0) / np.abs(figures)).max()
            change, before = np.abs(before / figures - 1).max(), figures
        if change < 1e-4 or (block >= 10 and change < scatter / 2):
            break
    return None if stalls(d, volumes) else (figures, float(scatter))
