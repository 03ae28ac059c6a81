"""A turbine with the hardware on its shaft: a seal, gas bearings and an alternator."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain
from math import pi
from typing import Any

import numpy as np

from cryocycle.core.names import Quantity, Specification
from cryocycle.flowsheet import hardware_names as names
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import (
    INLET,
    OUTLET,
    Connection,
    Context,
    Unit,
    UnitModel,
    variable,
)
from cryocycle.flowsheet.network.units.turbine import Turbine
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO, curve_efficiency
from cryocycle.unitmodels.radial_turbine.defaults import DEFAULTS
from cryocycle.unitmodels.radial_turbine.geometry import similarity_velocity_ratio

_TIP_SPEED = variable("tip_speed", "m/s", "blade speed at the wheel's inlet")
_WARM = variable(
    "warm_temperature",
    "K",
    "of the bearings and the seal's warm end; if omitted, that of bearing_gas",
    needs="with a seal, or a rotor on bearings",
)
_SIMILARITY = ("specific_speed", "specific_diameter", "head_factor")
_SEAL_LOSSES = ("seal.heat_leak", "seal.leakage")


class TurbineWithHardware(Turbine):
    """Without any of that hardware's keys, it is a plain ``Turbine``.

    Attributes:
        seal: The ``Seal`` that follows it, if any.
        bearing_gas: The stream whose state the bearings are fed at.
    """

    connections = (
        INLET,
        OUTLET,
        Connection("leak", "streams", "the gas that leaks through the seal", 0),
        Connection("bearing_gas", "streams", "the stream whose state the bearings are fed at", 0),
    )
    limited = (*Turbine.limited, "peak_efficiency", "seal")
    seal: Any = None

    @property
    def companions(self) -> tuple[Unit, ...]:
        return (self.seal,) if self.seal else ()

    @cached_property
    def names_written(self) -> frozenset[str]:
        """Its keys, as ``hardware_names`` knows them."""
        return frozenset(key if names.is_part(key) else f"turbine.{key}" for key in self.written)

    @property
    def has_seal(self) -> bool:
        return names.has_seal(self.names_written)

    @cached_property
    def has_curve(self) -> bool:
        return names.has_curve(self.names_written)

    @cached_property
    def has_bearings(self) -> bool:
        return names.has_machine(self.names_written)

    @property
    def has_warm_end(self) -> bool:
        return self.has_seal or self.has_bearings

    @cached_property
    def drives_law(self) -> bool:
        """Whether its efficiency law needs a speed that follows from the bearings."""
        has_law = {"design.efficiency", "wheel.diameter"} <= {*self.written} and not self.has_wheel
        return has_law and self.has_bearings and "rotor.speed" not in self.written

    @cached_property
    def law_quantities(self) -> dict[str, Quantity]:
        found = super().law_quantities
        return {
            key: q for key, q in found.items() if not (self.drives_law and key == "rotor.speed")
        }

    @cached_property
    def parts(self) -> dict[str, Quantity]:
        """The names of the seal and the rotor, by key."""
        found = names.shaft_names(self.names_written)
        return {q.name: q for q in found if q.name not in self.law_quantities}

    def part_name(self, part: str) -> str:
        """What the flowsheet calls a block or a variable that belongs to this turbine."""
        return f"{self.name}_{part}"

    def about(self, message: str) -> str:
        """A message of its hardware, in a form that tells it from another turbine's."""
        return f"{self.name}: {names.prefixed(message, self.name)}"

    def connect(self, units: Mapping[str, Unit]) -> Iterator[str]:
        source = {stream: unit for unit in units.values() for stream in unit.outlets}
        streams = {*source, *(stream for unit in units.values() for stream in unit.inlets)}
        named = self.links["bearing_gas"]
        self.bearing_gas = next(chain(named, (_stage_supply(source, s) for s in self.inlets)), "")
        for stream in named:
            if stream not in streams:
                yield f"{self.name}.bearing_gas names {stream}, which is no stream."
            elif not self.has_warm_end:
                yield f"{self.name}.bearing_gas applies only {_WARM.needs}."

    def para_obstacle(self) -> str | None:
        return "seal" if self.has_seal else "rotor" if self.has_bearings else None

    def quantities(self) -> Iterator[Quantity]:
        yield from super().quantities()
        if self.has_curve:
            yield from self._by_key(_on_curve(self.suffix))
            yield from () if self.has_wheel else [_TIP_SPEED]
        if self.has_warm_end:
            yield _WARM
        yield from self.parts.values()

    def unused_quantities(self) -> Iterable[Quantity]:
        own = {quantity.name for quantity in self.quantities()}
        parts = [q for q in names.catalogue() if q.table != "stack"]
        others = [*parts, *self._by_key(_on_curve(self.suffix)), _WARM]
        return [*super().unused_quantities(), *(q for q in others if q.name not in own)]

    def problems(self, spec: Specification, fluids: Mapping[str, Any]) -> Iterator[str]:
        yield from super().problems(spec, fluids)
        if self.parts:
            faults = names.geometry_problems(spec.table(self.name))
            yield from (names.prefixed(fault, self.name) for fault in faults)
        own, fed = fluids[self.inlets[0]], fluids[self.bearing_gas]
        if own is not fed:
            yield (
                f"{self.name}.bearing_gas names {self.bearing_gas}, which is {fed}, but the "
                f"turbine runs on {own}. For its temperature alone, give warm_temperature."
            )

    def _speed_rating(self) -> list[str]:
        """What the efficiency needs of the hardware. A sized wheel scales with its head."""
        if self.drives_law:
            return ["rotor.speed"]
        return ["velocity_ratio" if self.has_wheel else "tip_speed"] * self.has_curve

    def rated(self) -> Mapping[str, float | None]:
        losses = {f"seal.{key}": 0.0 for key in names.seal_rates(self.names_written)}
        return {**super().rated(), **dict.fromkeys(self._speed_rating()), **losses}

    def rated_by(self, key: str) -> list[str]:
        losses = [loss for loss in _SEAL_LOSSES if loss in self.rated()]
        if key.startswith("seal.") and key in self.parts:
            return [*losses, *([] if self.has_wheel else self._speed_rating())]
        if key in self.parts and self.has_wheel:
            return losses
        return [*(rated for rated in self.rated() if rated not in losses), *losses]

    def first_ratings(self, values: Mapping[str, Any]) -> Mapping[str, float]:
        found = dict(super().first_ratings(values))
        speed, radius = (values.get(f"{self.name}.rotor.{key}") for key in ("speed", "radius"))
        if self.has_curve and self.has_wheel:
            numbers = (values.get(f"{self.name}.wheel.{key}", DEFAULTS[key]) for key in _SIMILARITY)
            found["velocity_ratio"] = similarity_velocity_ratio(*numbers)
        elif self.has_curve and speed and radius:
            found["tip_speed"] = 2 * pi * speed * radius
        return found

    @property
    def warm_temperature(self) -> f.Sum:
        if _WARM.name in self.written:
            return self.parameter(_WARM.name)
        return f.temperature(self.bearing_gas)

    @cached_property
    def _velocity_ratio(self) -> f.Formula:
        if self.has_wheel:
            return self.parameter("velocity_ratio")
        speed, drop = self.parameter("tip_speed"), self.isentropic_drop

        def ratio(point: f.Point) -> Any:
            # A trial point may have no head, and the parabola would then fall without end.
            spouting = np.sqrt(2 * np.maximum(drop.value(point), 0))
            return speed.value(point) / np.maximum(
                spouting, speed.value(point) / (3 * BEST_VELOCITY_RATIO)
            )

        return f.Function([speed, drop], ratio)

    def formulas(self) -> Mapping[str, f.Formula]:
        formulas = dict(super().formulas())
        formulas |= {key: self.parameter(key) for key in self._speed_rating()}
        if self.has_curve:
            formulas["peak_efficiency"] = self.parameter("peak_efficiency")
            formulas["velocity_ratio"] = self._velocity_ratio
        if self.has_warm_end:
            formulas[_WARM.name] = self.warm_temperature
        if self.seal:
            formulas["seal.leakage"] = f.flow(*self.seal.leaks)
            formulas["seal.heat_leak"] = self.parameter("seal.heat_leak")
        return formulas

    def balances(self) -> Iterator[f.Formula]:
        yield from super().balances()
        if self.has_curve:
            efficiency, peak = self.formulas()["efficiency"], self.parameter("peak_efficiency")

            def excess(point: f.Point) -> Any:
                on_curve = curve_efficiency(peak.value(point), self._velocity_ratio.value(point))
                return efficiency.residual(point, on_curve)

            yield f.Function([efficiency, peak, self._velocity_ratio], excess, efficiency)

    def typical(self) -> Mapping[str, float]:
        own = {"peak_efficiency": 0.8, "velocity_ratio": 0.6, "tip_speed": 50.0}
        own = (own if self.has_curve else {}) | ({"rotor.speed": 1e3} if self.drives_law else {})
        return {**super().typical(), **own, "seal.heat_leak": 0.0}

    def build(self, context: Context) -> UnitModel:
        if not (self.parts or self.has_curve):
            return super().build(context)
        from cryocycle.flowsheet.network.units.turboalternator_model import TurboalternatorModel

        return TurboalternatorModel(self, context)


def _on_curve(suffix: str) -> list[Quantity]:
    return [replace(q, name=q.name.replace("turbine.", suffix)) for q in names.CURVE]


def _stage_supply(source: Mapping[str, Unit], inlet: str) -> str:
    """The stream that enters the last exchanger to cool a turbine's gas, or else its inlet."""
    upstream = [inlet]
    while (unit := source.get(upstream[-1])) and unit.type not in ("compressor", "cooler"):
        before = next((path for path in unit.paths if path[1] == upstream[-1]), None)
        if before is None or before[0] in upstream:
            break
        if before[0] in unit.links.get("hot", ()):
            return before[0]
        upstream.append(before[0])
    return inlet
