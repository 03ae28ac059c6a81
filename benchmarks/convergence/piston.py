"""Floating-piston expanders on ideal helium, judged by time stepping.

The envelope: a supply at 0.5-2.5 MPa and 15-150 K; a pressure ratio of 5-15; 20-1000 cm³ swept,
with 3-8 % of clearance; a cut-off that would expand to 1.4-2.4 times the exhaust pressure, and
recompression at 12-35 % of the stroke; a mean pressure 41-51 % of the way from exhaust to supply;
reservoirs of 6-30 swept volumes; throttles of 0.1-0.6 on valves that grow with the cylinder; and
a piston of 0.6-1.6 times the usual mass with up to five times the usual friction. One case in six
is massless, and one in five solves for its reservoirs' temperatures.

The judge marches to the periodic state without looking at our answer, and simulates twelve cycles
from there. Pressures, period, work and flow must agree within 2 % with the first, or, if they
scatter, with the start of a straight line through them. A design that stalls has no solution, and
one whose cycles scatter by over 2 % may be refused.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.convergence.frame import Draw, Judgement, compare, log_uniform
from cryocycle.core.errors import NoSolutionError
from cryocycle.flowsheet.piston.simulation import simulate
from cryocycle.flowsheet.schema import get_schema

MODEL = "piston"
COUNT = 100
TARGET = 0.99

_TOLERANCE = 0.02
_CYCLES, _STEADY = 12, 3e-3
_COMPARED = (
    *(f"reservoirs.pressure_{name}" for name in "abcd"),
    "piston.period",
    "piston.work",
    "piston.flow",
)


def draw(generator: np.random.Generator) -> Draw:
    uniform = generator.uniform
    supply, ratio = log_uniform(generator, 0.5e6, 2.5e6), log_uniform(generator, 5, 15)
    swept = log_uniform(generator, 20e-6, 1000e-6)
    size, clearance = swept / 100e-6, swept * uniform(0.03, 0.08)
    values: dict[str, Any] = {
        "supply.pressure": supply,
        "supply.temperature": log_uniform(generator, 15, 150),
        "exhaust.pressure": supply / ratio,
        "piston.swept_volume": swept,
        "piston.clearance_volume": clearance,
        "piston.cutoff_volume": (swept + clearance) * (uniform(1.4, 2.4) / ratio) ** 0.6,
        "piston.recompression_volume": swept * uniform(0.12, 0.35),
        "reservoirs.mean_pressure": supply / ratio * (1 + (ratio - 1) * uniform(0.41, 0.51)),
        "reservoirs.volume": swept * log_uniform(generator, 6, 30),
    }
    if uniform() < 1 / 6:
        values |= {
            "piston.level": "massless",
            "valves.conductance": size * log_uniform(generator, 1e-7, 1e-6),
            "reservoirs.conductance": size * log_uniform(generator, 5e-9, 5e-8),
        }
    else:
        values |= {
            "piston.bore": 0.0873 * size ** (1 / 3) * uniform(0.8, 1.2),
            "piston.mass": 0.394 * size * uniform(0.6, 1.6),
            "piston.friction": 0.693 * size ** (1 / 3) * log_uniform(generator, 0.5, 5),
            "valves.intake_area": 71e-6 * size * log_uniform(generator, 0.5, 2),
            "valves.exhaust_area": 222e-6 * size * log_uniform(generator, 0.5, 2),
            "plenum.volume": 20 * swept,
            "plenum.feed_resistance": 1 / size,
            "reservoirs.flow_coefficient": 0.21 * size,
            "reservoirs.throttle": log_uniform(generator, 0.1, 0.6),
        }
    if uniform() < 1 / 5:
        values["rejection.film_coefficient"] = log_uniform(generator, 25, 250)
    return Draw("ideal-helium", values)


def judge(case: Draw, found: Mapping[str, Any] | None) -> Judgement:
    try:
        run = simulate(get_schema(MODEL).specify(case.fluid, case.values), cycles=_CYCLES)
    except NoSolutionError as error:
        return Judgement(solvable=False, note=str(error))
    stalls = [warning.message for warning in run.warnings if warning.code == "piston-stalls"]
    if found is None and stalls:
        return Judgement(solvable=False, note=stalls[0])
    cycles = run.tables["cycles"][list(_COMPARED)].to_numpy()
    # Blow-by moves the mean pressure after the first cycle, and ringing can make each one differ.
    numbers = np.arange(1, _CYCLES)
    drift, start = np.polyfit(numbers, cycles[1:], 1)
    scatter = ((cycles[1:] - np.outer(numbers, drift)).std(axis=0) / start).max()
    if found is None and scatter > _TOLERANCE:
        return Judgement(solvable=False, note=f"Its cycles scatter by {scatter:.1%}.")
    reference = dict(zip(_COMPARED, cycles[0] if scatter < _STEADY else start, strict=True))
    return compare(reference, found, {name: _TOLERANCE * reference[name] for name in _COMPARED})
