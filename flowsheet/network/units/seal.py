"""A turbine's shaft seal, which is a unit of its own that no table of the case describes."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, count
from typing import Any

from cryocycle import unitmodels
from cryocycle.flowsheet import hardware_names
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.laws import log_ratio
from cryocycle.flowsheet.network.unit import (
    INLET,
    OUTLET,
    Connection,
    Context,
    End,
    Unit,
    UnitModel,
)
from cryocycle.flowsheet.network.units.junctions import Mixer


class Seal(Unit):
    """Adds a heat leak to a turbine's exhaust, and then draws a leak from it.

    Its quantities are its turbine's, under ``seal``, and that turbine's model estimates it.
    """

    type = kind = "seal"
    summary = "The seal of a turbine's shaft"
    connections = (INLET, OUTLET, Connection("leak", "outlets", "the gas that leaks"))
    needs_flow = False
    turbine: Any

    @property
    def leaks(self) -> tuple[str, ...]:
        return self.links["leak"]

    def quantities(self) -> Iterable[Any]:
        return ()

    def formulas(self) -> Mapping[str, f.Formula]:
        return {}

    def balances(self) -> Iterator[f.Formula]:
        (inlet,), (outlet, leak) = self.inlets, self.outlets
        heat = self.turbine.parameter("seal.heat_leak")
        rise = f.enthalpy(outlet) - f.enthalpy(inlet)

        def excess(point: f.Point) -> Any:
            return rise.value(point) - heat.value(point) / f.flow(inlet).value(point)

        yield f.flow(inlet) - f.flow(outlet, leak)
        yield f.pressure(inlet) - f.pressure(outlet)
        yield f.Function([rise, heat, f.flow(inlet)], excess, rise)
        yield f.temperature(leak) - self.turbine.warm_temperature
        # The shortcut model neglects the small drop along the seal.
        yield log_ratio(f.pressure(leak), f.pressure(inlet))

    def build(self, context: Context) -> UnitModel:
        given, prefix = self.turbine.names_written, f"{self.turbine.name}.seal"
        has_geometry = hardware_names.has_seal_geometry(given)
        counts = ("grooves", "cells") if has_geometry else ()
        block = unitmodels.LabyrinthSeal(
            has_geometry=has_geometry,
            rates=hardware_names.seal_rates(given),
            **{key: context.spec[f"{prefix}.{key}"] for key in counts},
            **context.options(self),
        )
        model = UnitModel(self, context.add(self.name, block))
        model.take_ports()
        model.outlets[self.leaks[0]] = End(block.leak, block.properties_leak[0])
        model.heat = block.heat_duty[0]
        return model


def add_seals(units: dict[str, Unit]) -> None:
    """Put a ``Seal`` after each turbine that has one, and return the leaks of closed loops."""
    unrouted = []
    for name in [n for n, unit in units.items() if unit.has_seal and len(unit.paths) == 1]:
        written: Any = units[name]
        exhaust = _unused(units, f"{name}_exhaust", f"{name}_seal_inlet")
        leak = written.links["leak"] or (_unused(units, f"{name}_leak"),)
        turbine = units[name] = written.reconnected(outlet=(exhaust,))
        links = {"inlet": (exhaust,), "outlet": written.outlets, "leak": leak}
        seal = Seal(_unused(units, turbine.part_name("seal")), links, ())
        seal.turbine, turbine.seal, units[seal.name] = turbine, seal, seal
        unrouted += [] if written.links["leak"] else [seal]

    returns: dict[str, list[str]] = {}
    for seal in unrouted:
        if compressor := _next_compressor(units.values(), seal.outlets[0]):
            returns.setdefault(compressor, []).extend(seal.leaks)
    for name, leaks in returns.items():
        suction = (_unused(units, f"{name}_suction", f"{name}_inlet"),)
        links = {"inlet": (*units[name].inlets, *leaks), "outlet": suction}
        mixer = Mixer(_unused(units, f"{name}_leak_return"), links, ())
        units[name], units[mixer.name] = units[name].reconnected(inlet=suction), mixer


def _unused(units: Mapping[str, Unit], *names: str) -> str:
    """The first of ``names`` that no unit or stream has, or else the last with a number."""
    taken = {*units, *(s for unit in units.values() for ends in unit.links.values() for s in ends)}
    numbered = (f"{names[-1]}_{number}" for number in count(2))
    return next(name for name in chain(names, numbered) if name not in taken)


def _next_compressor(units: Collection[Unit], stream: str) -> str | None:
    """The first compressor downstream, if the stream is in a closed loop."""
    paths = [path for unit in units for path in unit.paths]
    circuit = _reached(stream, [*paths, *((outlet, inlet) for inlet, outlet in paths)])
    if not {outlet for _, outlet in paths}.issuperset(circuit):
        return None
    suctions = {s: unit.name for unit in units if unit.type == "compressor" for s in unit.inlets}
    return next((suctions[s] for s in _reached(stream, paths) if s in suctions), None)


def _reached(stream: str, paths: Collection[tuple[str, str]]) -> list[str]:
    """The streams that ``paths`` lead to from ``stream``, the nearest first."""
    reached = [stream]
    for member in reached:
        reached += sorted({end for start, end in paths if start == member}.difference(reached))
    return reached
