"""Floating-piston expanders on ideal helium, judged by a separate calculation.

The envelope: a supply at 0.5-2.5 MPa and 15-150 K; a pressure ratio of 5-15; 20-1000 cm³ swept,
with 3-8 % of clearance; a cut-off that would expand to 1.4-2.4 times the exhaust pressure, and
recompression at 12-35 % of the stroke; a mean pressure 41-51 % of the way from exhaust to supply;
reservoirs of 6-30 swept volumes; throttles of 0.1-0.6 on valves that grow with the cylinder; and
a piston of 0.6-1.6 times the usual mass with up to five times the usual friction. One case in six
is massless, and one in five solves for its reservoirs' temperatures.

The judge is ``piston_reference``, which shares no code with the product and never sees our answer.
Pressures, period, work and flow must agree with it within 2 %. A design has no solution if it
stalls, or if its cycles scatter by over 5 %.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.convergence.frame import Draw, Judgement, compare, log_uniform
from benchmarks.convergence.piston_reference import periodic_cycle

MODEL = "piston"
COUNT = 100
TARGET = 0.99

_TOLERANCE, _MOST_SCATTER = 0.02, 0.05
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
    cycle = periodic_cycle(case.values)
    if cycle is None:
        return Judgement(solvable=False, note="It stalls.")
    figures, scatter = cycle
    if scatter > _MOST_SCATTER:
        return Judgement(solvable=False, note=f"Its cycles scatter by {scatter:.1%}.")
    reference = dict(zip(_COMPARED, figures, strict=True))
    return compare(reference, found, {name: _TOLERANCE * reference[name] for name in _COMPARED})
