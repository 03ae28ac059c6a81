"""The off-design laws of a flowsheet's units, in the shortcut model.

Each law is a balance between the streams and the unit's design point, whose values are parameters.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import pi
from typing import Any

import numpy as np

from cryocycle.core.names import Quantity, Role
from cryocycle.flowsheet.equipment import Equipment, Passage, Turbine
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import Guess, Unit
from cryocycle.flowsheet.wheel_names import as_result
from cryocycle.unitmodels import off_design


def flux(path: tuple[str, str], choking: f.Formula | None = None) -> f.Function:
    """What a turbine's flow is in proportion to."""
    inlet, outlet = path

    def value(point: f.Point) -> Any:
        high, low = (f.pressure(stream).value(point) for stream in path)
        ratio = off_design.CHOKING_RATIO if choking is None else choking.value(point)
        # A trial point may have no expansion at all.
        expansion = np.maximum(high / low, 1 + 1e-4)
        return off_design.turbine_flux(high, f.density(point, inlet), expansion, ratio)

    return f.Function([f.state(inlet), f.pressure(outlet), choking or f.Sum()], value)


def log_ratio(top: f.Formula, bottom: f.Formula) -> f.Function:
    """What is zero where two positive formulas are equal."""
    return f.Function([top, bottom], lambda at: np.log(top.value(at) / bottom.value(at)), 1.0)


def _of(function: Callable[..., Any], *arguments: f.Formula) -> f.Function:
    return f.Function(arguments, lambda point: function(*(a.value(point) for a in arguments)))


class WithLaws(Unit):
    """A unit that may follow the laws of ``Equipment``. It lists what of it they apply to."""

    def turbines(self) -> tuple[Turbine, ...]:
        return ()

    def passages(self) -> tuple[Passage, ...]:
        return ()

    @cached_property
    def equipment(self) -> Equipment:
        given = {f"{self.name}.{key}" for key in self.written}
        return Equipment(given, self.turbines(), self.passages())

    @cached_property
    def law_quantities(self) -> dict[str, Quantity]:
        """The names of its laws, by key. Each factor is an input, which may be set free."""
        factors, found = [law.factor for law in self.equipment.laws()], {}
        for quantity in self.equipment.names():
            if quantity.name in factors:
                quantity = replace(quantity, role=Role.INPUT, default=1.0)
            key = quantity.name.removeprefix(f"{self.name}.")
            found[key] = replace(quantity, name=key)
        return found

    def with_laws(self, quantities: Iterator[Quantity]) -> Iterator[Quantity]:
        """Its own names and those of its laws. A drop that a law sets is no longer zero."""
        by_law = [law.quantity for law in self.equipment.passage_laws()]
        for quantity in quantities:
            if quantity.name not in self.law_quantities:
                yield as_result(quantity) if f"{self.name}.{quantity.name}" in by_law else quantity
        yield from self.law_quantities.values()

    def law_formulas(self) -> dict[str, f.Formula]:
        inputs = (key for key, q in self.law_quantities.items() if q.role is Role.INPUT)
        return {key: self.parameter(key) for key in inputs}

    def typical(self) -> Mapping[str, float]:
        return {key: q.default or 1.0 for key, q in self.law_quantities.items()}

    def drop_balances(self) -> Iterator[f.Formula]:
        for passage in self.equipment.passages:
            if passage.has_drop_law(self.equipment.given):
                yield self._drop_balance(passage)

    def _drop_balance(self, passage: Passage) -> f.Formula:
        inlet, outlet = path = self.paths[passage.path]
        keys = ("pressure_drop_factor", "design.pressure_drop", "design.flow", "design.density")
        given = [f.parameter(passage.name(key)) for key in keys]
        lost = f.pressure(inlet) - f.pressure(outlet)

        def excess(point: f.Point) -> Any:
            factor, drop, *design = (parameter.value(point) for parameter in given)
            mean = 2 / sum(1 / f.density(point, stream) for stream in path)
            ratio = off_design.pressure_drop_ratio(f.flow(inlet).value(point), mean, *design)
            return lost.value(point) - factor * drop * ratio

        return f.Function([f.flow(inlet), f.state(*path), *given], excess, lost)

    def conductance_balances(self, ua: f.Formula, like: f.Formula) -> Iterator[f.Formula]:
        """``ua`` is the exchanger's own formula, whose residual is on the scale of ``like``."""
        if not self.equipment.exchangers(with_law=True):
            return

        def flow_ratio(side: str) -> f.Ratio:
            members = [passage for passage in self.equipment.passages if passage.side == side]
            design = f.parameter(*(passage.name("design.flow") for passage in members))
            return f.Ratio(f.flow(*(passage.label for passage in members)), design)

        exponent = self.parameter("flow_exponent")
        ratio = _of(off_design.conductance_ratio, flow_ratio("hot"), flow_ratio("cold"), exponent)
        by_law = f.product(f.product(*map(self.parameter, ("ua_factor", "design.ua"))), ratio)
        yield f.Function([ua, by_law], lambda point: ua.residual(point, by_law.value(point)), like)

    def flow_balance(self) -> f.Formula:
        choking = self.parameter("choking_ratio")
        keys = ("design.pressure", "design.density", "design.pressure_ratio")
        design = _of(off_design.turbine_flux, *map(self.parameter, keys), choking)
        flow = f.product(*map(self.parameter, ("flow_factor", "design.flow")))
        by_law = f.product(flow, f.Ratio(flux(self.paths[0], choking), design))
        return log_ratio(f.flow(*self.inlets), by_law)

    def efficiency_balance(self, efficiency: f.Formula, drop: f.Formula) -> f.Formula:
        speed: f.Formula = self.parameter("tip_speed")
        if "wheel.diameter" in self.written:
            shaft = map(self.parameter, ("wheel.diameter", "rotor.speed"))
            speed = _of(lambda diameter, speed: pi * diameter * speed, *shaft)
        keys = ("efficiency_factor", "design.efficiency", "design.velocity_ratio")

        def curve(speed: Any, drop: Any, factor: Any, peak: Any, best: Any) -> Any:
            # A trial point may have no head, and the parabola would then fall without end.
            ratio = speed / np.sqrt(2 * np.maximum(drop, (speed / (2.5 * best)) ** 2 / 2))
            return factor * off_design.curve_efficiency(peak, ratio, best)

        by_law = _of(curve, speed, drop, *map(self.parameter, keys))
        return f.Function(
            [efficiency, by_law],
            lambda point: efficiency.residual(point, by_law.value(point)),
            efficiency,
        )

    def law_guesses(self) -> Iterator[Guess]:
        """That the flows, the temperatures and the drops are those of the design."""
        for passage in self.equipment.passages:
            inlet, outlet = self.paths[passage.path]
            if passage.name("design.flow") in self.equipment.given:
                design = f.parameter(passage.name("design.flow"))
                yield Guess(log_ratio(f.flow(inlet), design), 0.0, 0.3)
            if passage.name("design.temperature") in self.equipment.given:
                design = f.parameter(passage.name("design.temperature"))
                excess = f.temperature(inlet) - design
                yield Guess(f.Function([excess], excess.value, design), 0.0, 3.0)
            if passage.has_drop_law(self.equipment.given):
                lost = f.pressure(inlet) - f.pressure(outlet)
                excess = lost - f.parameter(passage.name("design.pressure_drop"))
                yield Guess(f.Function([excess], excess.value, lost), 0.0, 3.0)
        if "design.pressure_ratio" in self.law_quantities:
            ratio = f.Ratio(*map(f.pressure, self.paths[0]))
            yield Guess(log_ratio(f.flow(*self.inlets), self.parameter("design.flow")), 0.0, 0.3)
            yield Guess(log_ratio(ratio, self.parameter("design.pressure_ratio")), 0.0, 0.3)


def equipment_of(units: Iterable[Unit]) -> Equipment:
    """The turbines and passages of all the units."""
    parts = [unit.equipment for unit in units if isinstance(unit, WithLaws)]
    return Equipment(
        {name for part in parts for name in part.given},
        tuple(turbine for part in parts for turbine in part.turbines),
        tuple(passage for part in parts for passage in part.passages),
    )
