"""Checks the streams of an answer against every given value and balance, on CoolProp.

Only each stream's flow, pressure, and temperature or quality are believed. All else is worked out
from them, and compared with what was given and with what the answer reports. Any steady state that
passes is right, whether or not it is the one that the plant was constructed from.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from benchmarks.convergence.plants import units as physics
from benchmarks.convergence.plants.streams import Stream
from benchmarks.convergence.plants.tables import (
    Table,
    fluids_of,
    give,
    given_values,
    passes,
    streams_at,
    units_of,
)

_NODES = 40
#: Given values that are judged through the quantities that follow from them.
_PARAMETERS = ("isothermal_efficiency", "heat_leak", "design", "tip_speed")


@dataclass
class Verdict:
    """What the judge found.

    Attributes:
        deviations: Each check's error over its tolerance, by a description of the check.
        unjudged: Given values that CoolProp cannot confirm, such as a wheel's diameter. The answer
            need only repeat them.
    """

    deviations: dict[str, float] = field(default_factory=dict)
    unjudged: list[str] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        """The checks that failed, worst first. A right answer has none."""
        failed = [text for text, deviation in self.deviations.items() if deviation > 1]
        return sorted(failed, key=self.deviations.__getitem__, reverse=True)

    def add(self, text: str, deviation: float) -> None:
        self.deviations[text] = math.inf if math.isnan(deviation) else abs(deviation)


def read_streams(case: Table, found: Mapping[str, Any]) -> dict[str, Stream]:
    streams = {}
    for name, fluid in fluids_of(case).items():
        flow, pressure = found[f"{name}.flow"], found[f"{name}.pressure"]
        if (quality := found.get(f"{name}.quality")) is not None:
            streams[name] = Stream.wet(fluid, flow, pressure, quality)
        else:
            streams[name] = Stream.at(fluid, flow, pressure, found[f"{name}.temperature"])
    return streams


def _omitted_losses(name: str, unit: Table) -> list[str]:
    """What is zero unless it is written, where no hardware or law sets it."""
    by_law = unit.get("design", {}).get("pressure_drop", {})
    if unit["type"] == "exchanger" and not {"core", "stack"} & set(unit):
        inlets = [inlet for side in ("hot", "cold") for inlet, _ in passes(unit, side)]
        return [f"{name}.pressure_drop.{inlet}" for inlet in inlets if inlet not in by_law]
    if unit["type"] in ("load", "cooler") and not by_law:
        return [f"{name}.pressure_drop"]
    return [f"{name}.duty"] if unit["type"] == "separator" else []


def _allowance(name: str, value: float, at: list[Stream], tolerance: float) -> float:
    """The error allowed in a quantity of a stream, or of a unit with the streams ``at`` it."""
    key = name.split(".")[1]
    if key in ("ua", "ua_factor"):
        return 0.01 * value
    if key == "pinch":
        return 0.03 * abs(value) + 0.01
    if key in ("duty", "power"):
        return tolerance * max(abs(value), *(s.flow * s.enthalpy_scale for s in at))
    if key == "pressure_drop":
        return tolerance * max(s.pressure for s in at)
    if key.endswith("difference"):
        return tolerance * max(s.temperature for s in at)
    if (
        key in ("efficiency", "effectiveness", "quality", "density", "volume_flow")
        or "_factor" in key
    ):
        # These magnify an error in temperature.
        return 10 * tolerance * (1 if key == "quality" else abs(value))
    return tolerance * abs(value)


def check(case: Table, found: Mapping[str, Any], tolerance: float = 1e-5) -> Verdict:
    """Judge the values ``found``, by name and in SI, as an answer to the tables of ``case``.

    Balances and values must hold to the relative ``tolerance``, but UA to 1 % and a pinch to
    3 % + 0.01 K, because they depend on the number of cells. A test asserts
    ``not check(tomllib.loads(text), result.values).faults``.

    Raises:
        ValueError: The plant has a piston or a converter, which CoolProp alone cannot judge.
    """
    given, verdict = given_values(case), Verdict()
    units = copy.deepcopy(units_of(case))
    for name, unit in units.items():
        if unit["type"] not in physics.TYPES:
            raise ValueError(f"The judge has no model of {name}, a {unit['type']}.")
        given = dict.fromkeys(_omitted_losses(name, unit), 0.0) | given
        if f"{name}.isothermal_efficiency" in found:
            given.setdefault(f"{name}.isothermal_efficiency", "free")
    for name, value in given.items():
        if name.partition(".")[0] in units:
            give(units, name, found.get(name, value) if isinstance(value, str) else value)
    try:
        streams = read_streams(case, found)
        values, at = _evaluate(units, streams, tolerance, verdict)
    except (KeyError, ValueError, ZeroDivisionError) as error:
        verdict.add(f"a stream is missing, or has no state on CoolProp: {error!r}", math.inf)
        return verdict

    def compare(name: str, claim: str, value: float) -> None:
        allowed = _allowance(name, value, at[name.partition(".")[0]], tolerance) or 1e-300
        text = f"{name} is {claim} as {value:.7g}, but the streams give {values[name]:.7g}"
        verdict.add(text, (values[name] - value) / allowed)

    for name in values:
        if found.get(name) is not None:
            compare(name, "reported", found[name])
    given = {name: 1.0 for name in values if name.split(".")[1].endswith("_factor")} | given
    for name, value in given.items():
        if isinstance(value, str) and value.startswith("same as "):
            other = value.removeprefix("same as ").strip()
            value = values[other] if other in values else found[other]
        if not isinstance(value, int | float):
            continue
        if name in values:
            compare(name, "given", value)
        elif name.endswith(".quality"):
            verdict.add(f"{name} is given, but the stream is not wet", math.inf)
        else:
            if name.split(".")[1] not in _PARAMETERS:
                verdict.unjudged.append(name)
            if name in found:
                text = f"{name} is given as {value:.7g}, but reported as {found[name]:.7g}"
                verdict.add(text, (found[name] - value) / (tolerance * (abs(value) or 1)))
    return verdict


def _evaluate(
    units: Mapping[str, Table], streams: physics.Streams, tolerance: float, verdict: Verdict
) -> tuple[dict[str, float], dict[str, list[Stream]]]:
    """Judge the balances. Return every quantity, and the streams at each unit or stream."""
    values: dict[str, float] = {}
    at = {name: [stream] for name, stream in streams.items()}
    for name, stream in streams.items():
        values |= physics.stream_quantities(name, stream)
    for name, unit in units.items():
        at[name] = [streams[n] for n in streams_at(unit)]
        own = physics.quantities(name, units, streams, _NODES)
        for text, error in physics.balances(unit, streams).items():
            verdict.add(f"{name}: the {text} is out by {error:.2g}", error / tolerance)
        for text in physics.reversals(name, unit, streams, own):
            verdict.add(f"{name}: {text}", math.inf)
        if {"heat_leak", "axial_resistance", "core", "stack"} & set(unit) and "hot" in unit:
            # Heat that enters or flows along the way bends the curves, which the ends do not show.
            own = {k: v for k, v in own.items() if ".pressure_drop" in k or "difference" in k}
        values |= own
    return values, at
